find_package(Boost 1.74 CONFIG REQUIRED)
# No versions are asked of these two: their packages accept only their own major version.
find_package(xtensor CONFIG REQUIRED)
find_package(xsimd CONFIG REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
