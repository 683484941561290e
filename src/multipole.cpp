#include <swallowtail/core/planner/offers/multipole.ipp>

namespace swallowtail::detail {

using lattice_pointer = std::shared_ptr<const periodic_kernel>;

template std::optional<proposal<float>> propose_multipole(const smooth_problem&, const known_sizes&,
                                                          const lattice_pointer&, const settings&);
template std::optional<proposal<double>> propose_multipole(const smooth_problem&, const known_sizes&,
                                                           const lattice_pointer&, const settings&);
template std::optional<proposal<std::complex<float>>> propose_multipole(const smooth_problem&, const known_sizes&,
                                                                        const lattice_pointer&, const settings&);
template std::optional<proposal<std::complex<double>>> propose_multipole(const smooth_problem&, const known_sizes&,
                                                                         const lattice_pointer&, const settings&);

}  // namespace swallowtail::detail
