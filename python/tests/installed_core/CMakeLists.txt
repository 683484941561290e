# The package on an installed core, so that it can be tested under another Python without compiling the core again.
cmake_minimum_required(VERSION 3.21)
project(package_on_installed_core LANGUAGES CXX)
find_package(swallowtail REQUIRED CONFIG)
set(PROJECT_VERSION ${swallowtail_VERSION})
add_subdirectory(../.. python_package)
