#include <swallowtail/numerics/bessel_table.ipp>
#include <swallowtail/numerics/polygamma.ipp>
