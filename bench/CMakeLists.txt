swallowtail_program(benchmark main.cpp measure.cpp fourier_rows.cpp smooth_rows.cpp product_rows.cpp)
