#include <swallowtail/numerics/bessel_table.ipp>
#include <swallowtail/numerics/complex_bessel.ipp>
#include <swallowtail/numerics/polygamma.ipp>
