#include <swallowtail/support/bessel_table.ipp>
#include <swallowtail/support/polygamma.ipp>
