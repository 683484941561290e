swallowtail_program(benchmark main.cpp measure.cpp fourier_rows.cpp)
