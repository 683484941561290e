#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <mutex>
#include <set>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/support/config.hpp>

#if SWALLOWTAIL_WITH_FFTW

#include <fftw3.h>

#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/scalar.hpp>

/// FFTW's planner is one for the process: its lock, its number of threads and its lifetime are shared with the host.
namespace swallowtail::detail {

// These are null unless something that the program links has them. The hooks are in libfftw3 itself, and are what
// fftw_make_planner_thread_safe sets. A weakref, unlike a weak declaration, leaves the host's own calls strong.
#if defined(__ELF__)
#define SWALLOWTAIL_IF_LINKED(name, ...) \
  [[maybe_unused, gnu::weakref(#name)]] static std::type_identity_t<__VA_ARGS__> linked_##name
#else
#define SWALLOWTAIL_IF_LINKED(name, ...) inline constexpr std::add_pointer_t<__VA_ARGS__> linked_##name = nullptr
#endif
SWALLOWTAIL_IF_LINKED(fftw_set_planner_hooks, void(void (*)(), void (*)()));
SWALLOWTAIL_IF_LINKED(fftwf_set_planner_hooks, void(void (*)(), void (*)()));
SWALLOWTAIL_IF_LINKED(fftw_init_threads, int());
SWALLOWTAIL_IF_LINKED(fftwf_init_threads, int());
SWALLOWTAIL_IF_LINKED(fftw_planner_nthreads, int());
SWALLOWTAIL_IF_LINKED(fftwf_planner_nthreads, int());
SWALLOWTAIL_IF_LINKED(fftw_plan_with_nthreads, void(int));
SWALLOWTAIL_IF_LINKED(fftwf_plan_with_nthreads, void(int));
#undef SWALLOWTAIL_IF_LINKED

template <Precision Real>
constexpr auto by_precision(auto in_double, auto in_float) {
  return std::get < std::is_same_v<Real, double> ? 0 : 1 > (std::pair(in_double, in_float));
}

template <Precision Real>
class fftw_planner {
 public:
  using plan = std::conditional_t<std::is_same_v<Real, double>, fftw_plan, fftwf_plan>;
  using complex = std::conditional_t<std::is_same_v<Real, double>, fftw_complex, fftwf_complex>;

  /// A transform, and its plan.
  struct entry {
    std::vector<fftw_iodim64> axes;
    std::ptrdiff_t lines;
    int sign;
    std::atomic<plan> current = nullptr;
  };

  /// It is never destroyed, since a static operator may outlive it.
  static fftw_planner& instance() {
    static auto* const planner = new fftw_planner;
    return *planner;
  }

  /// Makes every call of the planner, the host's too, take one lock.
  static bool install_hooks() {
    static thread_local int held = 0;  // a plan may have begun before the hooks were set
    const auto before = [] {
      instance().planning_.lock();
      ++held;
    };
    const auto after = [] {
      if (held == 0) return;
      --held;
      instance().planning_.unlock();
    };
    const auto set_hooks = by_precision<Real>(linked_fftw_set_planner_hooks, linked_fftwf_set_planner_hooks);
    if (set_hooks != nullptr) set_hooks(before, after);
    return set_hooks != nullptr;
  }

  void add(entry& transform) {
    const std::scoped_lock lock(entries_mutex_, planning_);
    // Otherwise the host's first fftw_plan_with_nthreads would call fftw_cleanup.
    if (const auto init_threads = by_precision<Real>(linked_fftw_init_threads, linked_fftwf_init_threads))
      init_threads();
    forget_dead_plans();
    transform.current = planned(transform);
    entries_.insert(&transform);
  }

  void remove(entry& transform) {
    const std::scoped_lock lock(entries_mutex_, planning_);
    forget_dead_plans();
    entries_.erase(&transform);
    if (dead_.erase(&transform) == 0) destroy(transform.current);
  }

  /// Plans again what fftw_cleanup has ended. An application does not wait for a plan that the host is making.
  void revive() {
    const std::lock_guard lock(entries_mutex_);
    std::unique_lock planning(planning_, std::try_to_lock);
    if (planning) forget_dead_plans();
    if (!planning && !dead_.empty()) planning.lock();
    for (; !dead_.empty(); dead_.erase(dead_.begin())) (*dead_.begin())->current = planned(**dead_.begin());
  }

 private:
  /// Our loops are parallel already, so our plans have one thread whatever the host's have.
  class one_thread {
   public:
    one_thread() {
      if (hosts_ > 1) set_(1);
    }
    one_thread(const one_thread&) = delete;
    one_thread& operator=(const one_thread&) = delete;
    ~one_thread() {
      if (hosts_ > 1) set_(hosts_);
    }

    [[nodiscard]] bool has_changed() const { return hosts_ > 1; }

   private:
    int (*get_)() = by_precision<Real>(linked_fftw_planner_nthreads, linked_fftwf_planner_nthreads);
    void (*set_)(int) = by_precision<Real>(linked_fftw_plan_with_nthreads, linked_fftwf_plan_with_nthreads);
    int hosts_ = get_ != nullptr && set_ != nullptr ? get_() : 1;
  };

  static void destroy(plan made) { by_precision<Real>(fftw_destroy_plan, fftwf_destroy_plan)(made); }

  /// Plans are estimated, which keeps the results the same from run to run. It reads only the arrays' alignment.
  static plan try_plan(std::span<const fftw_iodim64> axes, std::ptrdiff_t count, int sign, unsigned flags) {
    alignas(64) static std::array<Real, 2> in;
    alignas(64) static std::array<Real, 2> out;
    const fftw_iodim64 lines{count, 1, 1};
    return by_precision<Real>(fftw_plan_guru64_dft, fftwf_plan_guru64_dft)(
        static_cast<int>(axes.size()), axes.data(), 1, &lines, reinterpret_cast<complex*>(in.data()),
        reinterpret_cast<complex*>(out.data()), sign, FFTW_ESTIMATE | flags);
  }

  static plan planned(const entry& transform) {
    const one_thread serial;
    const plan made = try_plan(transform.axes, transform.lines, transform.sign, 0);
    if (made == nullptr) throw error(text("FFTW has no plan for length ", transform.axes.back().n));
    return made;
  }

  /// Whether FFTW's wisdom, for the present number of threads, held a transform with strides that no one else has.
  /// It does afterwards.
  static bool renew_mark() {
    constexpr std::array<fftw_iodim64, 1> mark{{{2, 7919, 7907}}};
    const plan remembered = try_plan(mark, 1, FFTW_FORWARD, FFTW_WISDOM_ONLY);
    destroy(remembered != nullptr ? remembered : try_plan(mark, 1, FFTW_FORWARD, 0));
    return remembered != nullptr;
  }

  /// fftw_cleanup ends all plans, which may then not even be destroyed. It shows in that the wisdom has gone too.
  void forget_dead_plans() {
    if (renew_mark()) return;
    const one_thread serial;
    if (!serial.has_changed() || !renew_mark()) dead_ = entries_;
  }

  std::recursive_mutex planning_;
  std::mutex entries_mutex_;
  std::set<entry*> entries_;
  std::set<entry*> dead_;
};

/// The hooks are installed before main, and so before the host has threads that plan.
inline const bool fftw_has_hooks = fftw_planner<double>::install_hooks() && fftw_planner<float>::install_hooks();

}  // namespace swallowtail::detail

#endif
