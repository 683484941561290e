#pragma once

/// The tuned numbers of the IFGF.
namespace swallowtail::detail::ifgf_tuning {

/// A box's cone segments begin so many widths from its centre, which is just beyond its neighbours.
inline constexpr double near_widths = 1.5;

/// These shares of the tolerance bound the mean and the worst error of one interpolation along one axis. With them,
/// spheres and circles of 8 to 3,000 wavelengths have l2 errors of 0.05 to 0.3 tolerances. The outermost points err
/// most, and at a mean share of 0.25 a sphere of 32 wavelengths only just passes its check.
inline constexpr double mean_share = 0.17;
inline constexpr double worst_share = 0.1;

/// The outermost points lie in a corner of their box on every level, where errors add up. So the mean shares of all
/// levels and axes may add up to this much, at which a sphere of 64 wavelengths passes its first check.
inline constexpr double mean_shares_in_all = 2.4;

/// A fit of the kernel gets a small share, since its error has one sign and affects every far entry. It is a margin
/// that was not measured.
inline constexpr double fit_share = 0.02;

/// A fit may serve outer points from so many widths beyond a leaf. On a surface a sixth of the near points are closer,
/// and r^2 loses two digits to cancellation.
inline constexpr double least_fitted_gap = 1.0 / 8;

/// The share of the tolerance that the report gives as its estimate: the middle of the errors above.
inline constexpr double likely_error_share = 0.2;

/// Tensors may be in float from this tolerance up, which is a hundred times float's rounding.
inline constexpr double float_tolerance = 1e-5;

/// A box is split if a direct sum over it costs as much as so many interpolations. It was the best of 1 to 14 on a
/// sphere of 32 wavelengths and a circle of 3,000.
inline constexpr double leaf_interpolations = 8;

/// A box is assumed to serve so many outer points beside its parent's nodes. Values from 0 to 3,000 change times by
/// less than the noise.
inline constexpr double served_points = 500;

/// An interpolation takes so many cycles to locate its point and weigh the nodes, beside those for its tensor and its
/// phase. With this, estimates on spheres and circles are within 40% of the times.
inline constexpr double point_cycles = 22;

/// A box's table of segments takes at most 64 MB.
inline constexpr double most_segments = 0x1p24;

}  // namespace swallowtail::detail::ifgf_tuning
