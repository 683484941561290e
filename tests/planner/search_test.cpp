#include <chrono>
#include <thread>

#include <swallowtail/support/cancellation.hpp>

#include "tests/planner/made_up_solvers.hpp"

// A price is the cycles of an application, the bytes, and the cycles to plan.
namespace test::planning {

using names = std::vector<std::string>;
using inner::context;

inner::method_option pin(std::string_view name) { return {name}; }

st::offer offer_of(const st::report& report, const std::string& method) {
  const auto found = std::ranges::find(report.offers, method, &st::offer::method);
  REQUIRE(found != report.offers.end());
  return *found;
}

/// Its error is in proportion to the tolerance that it is given, and at first five times the promise.
made_up too_hopeful() {
  return {.name = "hopeful",
          .estimate = price{1e6, 0},
          .error = [first = 0.0](double tolerance, const context& within) mutable {
            if (within.attempt == 0) first = tolerance;
            return 5 * trial::tolerance * tolerance / first;
          }};
}

made_up always_wrong() {
  return {.name = "wrong", .estimate = price{1e6, 0}, .error = [](double, const context&) { return 1e-3; }};
}

TEST_CASE("planner: it takes the least time for the plan and all applications") {
  trial run{direct_sum(1e8), {"middling", price{1e7, 0, 2e8}}, {"fast", price{1e6, 0, 9e8}}};
  CHECK(run.choice(st::applications(1)) == "direct");
  CHECK(run.choice(st::applications(2)) == "direct");
  CHECK(run.choice(st::applications(3)) == "middling");
  CHECK(run.choice(st::applications(77)) == "middling");
  CHECK(run.choice(st::applications(78)) == "fast");
  const st::report report = run.plan(st::applications(1000)).report;
  CHECK(report.method == "fast");
  CHECK(report.estimated_cycles == 1e6);
  CHECK(report.attempts == 1);
  CHECK(report.reductions.empty());
  CHECK(report.offers ==
        std::vector<st::offer>{{"direct", 0, 1e8, 0}, {"middling", 2e8, 1e7, 0}, {"fast", 9e8, 1e6, 0}});
}

TEST_CASE("planner: a small problem is summed without a search") {
  trial run{direct_sum(1e8), {"fast", price{1, 0}}};
  run.points = cube(10, 1, 0, 1);
  CHECK(run.choice() == "direct");
  CHECK(run.choice(pin("fast")) == "fast");
}

TEST_CASE("planner: a solver is designed only while it looks cheapest") {
  const auto with_design = [](outcome<price> design) {
    return trial{direct_sum(1e8),
                 {"third", price{3e6, 0}},
                 {.name = "first", .estimate = price{1e6, 0}, .design = std::move(design)},
                 {.name = "second", .estimate = price{2e6, 0}, .design = price{2.5e6, 0}}};
  };
  SECTION("a design that stays cheapest is the only one") {
    trial run = with_design(price{1.9e6, 0});
    CHECK(run.choice() == "first");
    CHECK(run.designed == names{"first"});
  }
  SECTION("a design that is dearer than the next estimate, and cheaper than its design, is not made twice") {
    trial run = with_design(price{2.2e6, 0});
    CHECK(run.choice() == "first");
    CHECK(run.designed == names{"first", "second"});
    CHECK(run.built == names{"first"});
  }
  SECTION("a dearer design gives way, and its offer has its true price") {
    trial run = with_design(price{5e6, 0});
    const st::report report = run.plan().report;
    CHECK(report.method == "second");
    CHECK(run.designed == names{"first", "second"});
    CHECK(run.built == names{"second"});
    CHECK(offer_of(report, "first").apply_cycles == 5e6);
  }
  SECTION("a design that refuses gives way") {
    trial run = with_design(refusal{cause::inaccurate, "too rough"});
    const st::report report = run.plan().report;
    CHECK(report.method == "second");
    CHECK(offer_of(report, "first") == st::offer{.method = "first", .refusal = "too rough"});
  }
}

TEST_CASE("planner: the memory limit takes the cheapest that fits") {
  trial run{{"fast", price{1e6, 8e6}},
            {.name = "grows", .estimate = price{2e6, 1e6}, .design = price{2e6, 4e6}},
            {"lean", price{3e6, 2e6}}};
  CHECK(run.choice(st::memory_limit(9e6)) == "fast");
  CHECK(run.choice(st::memory_limit(7e6)) == "grows");
  // The fast plan would fit, but would leave no room to copy a right-hand side.
  CHECK(run.choice(st::memory_limit(8e6)) == "grows");
  const st::report report = run.plan(st::memory_limit(3e6)).report;
  CHECK(report.method == "lean");
  CHECK(run.designed == names{"grows", "lean"});
  CHECK_FALSE(offer_of(report, "fast").refusal.empty());
  // The error names the least that would do.
  check_throws<st::memory_error>([&] { run.plan(st::memory_limit(1500000)); }, {"2000000", "1500000"});
}

TEST_CASE("planner: parts that fit one by one must also fit together") {
  trial run{reduction({1e3, 1e6}, {1, 1}), for_parts("fast", price{1e6, 6e6}), for_parts("lean", price{2e6, 3e6})};
  run.plan(st::memory_limit(1.4e7));
  CHECK(run.built == names{"reduction", "fast", "fast"});
  for (const double limit : {1.25e7, 1e7, 7.5e6}) {
    CAPTURE(limit);
    const st::report report = run.plan(st::memory_limit(limit)).report;
    CHECK(static_cast<double>(report.memory_bytes) <= limit);
    CHECK(std::ranges::count(run.built, "lean") >= 1);
  }
  CHECK_THROWS_AS(run.plan(st::memory_limit(6.5e6)), st::memory_error);
  CHECK(run.built.empty());
}

TEST_CASE("planner: the budget bounds planning, unless a method is pinned") {
  const auto often = st::applications(1e6);
  SECTION("a plan that would pass it is not designed") {
    trial run{direct_sum(1e8), {"slow", price{1e6, 0, 1.1 * trial::budget}}};
    const st::report report = run.plan(often).report;
    CHECK(report.method == "direct");
    CHECK(run.designed == names{"direct"});
    CHECK_FALSE(offer_of(report, "slow").refusal.empty());
    CHECK(run.choice(often, pin("slow")) == "slow");
    CHECK(run.choice(often, st::engine::hmatrix) == "slow");
  }
  SECTION("a method that keeps the budget itself is trusted to") {
    trial run{direct_sum(1e8), {"careful", price{1e6, 0, 1.1 * trial::budget, true}}};
    CHECK(run.choice(often) == "careful");
  }
  SECTION("what one design spends is missing for the next") {
    double left = 0;
    const auto choice_after = [&](double spent) {
      return trial{direct_sum(1e8),
                   {.name = "vain", .estimate = price{1e5, 0}, .design = price{2e8, 0}, .spent = spent},
                   {.name = "next",
                    .estimate = price{1e6, 0, trial::budget / 2},
                    .on_design = [&](const context& within) { left = within.budget().in_all; }}}
          .choice(often);
    };
    CHECK(choice_after(trial::budget / 4) == "next");
    CHECK(left == 0.75 * trial::budget);
    CHECK(choice_after(0.75 * trial::budget) == "direct");
  }
  SECTION("parts share it") {
    const auto choice_for = [&](std::size_t parts) {
      return trial{direct_sum(1e8), reduction({1e3, 0}, std::vector<double>(parts, 1)),
                   for_parts("fast", price{1e6, 0, 0.4 * trial::budget})}
          .choice(often);
    };
    CHECK(choice_for(2) == "fast");
    CHECK(choice_for(3) == "direct");
  }
}

TEST_CASE("planner: the refusal that tells most becomes the error") {
  const auto refusing = [](cause kind) {
    return trial{{"before", refusal{cause::not_asked, "beside the point"}},
                 {"telling", refusal{kind, "the true reason"}},
                 {"after", refusal{cause::awaits_reduction, "beside the point"}}};
  };
  for (const cause kind : {cause::unsuited, cause::past_limit, cause::unprofitable, cause::inaccurate}) {
    CAPTURE(kind);
    check_throws<st::tolerance_error>([&] { refusing(kind).plan(); }, {"the true reason"});
    check_throws<st::input_error>([&] { refusing(kind).plan(pin("telling")); }, {"telling", "the true reason"});
  }
  check_throws<st::memory_error>([&] { refusing(cause::memory).plan(); }, {"the true reason"});
  check_throws<st::memory_error>([&] { refusing(cause::memory).plan(pin("telling")); }, {"the true reason"});
  check_throws<st::tolerance_error>([&] { refusing(cause::missed).plan(pin("telling")); }, {"the true reason"});
}

TEST_CASE("planner: a long direct sum does not hide what the user could change") {
  const auto beside = [](double direct_cycles, const made_up& other) {
    return trial{direct_sum(direct_cycles), other};
  };
  const made_up large{"large", price{1e6, 1e9}};
  CHECK(beside(1e12, large).choice(st::memory_limit(1e8)) == "direct");
  CHECK_THROWS_AS(beside(1e14, large).plan(st::memory_limit(1e8)), st::memory_error);
  CHECK(beside(1e14, large).choice(st::memory_limit(1e8), st::engine::direct) == "direct");
  CHECK_THROWS_AS(beside(1e12, always_wrong()).plan(), st::tolerance_error);
  CHECK(beside(1e14, {"other", refusal{cause::unsuited, "for other kernels"}}).choice() == "direct");
}

TEST_CASE("planner: a build that fails gives way to the next cheapest") {
  const auto check_gives_way = [](made_up first) {
    trial run{direct_sum(1e8), std::move(first), {"second", price{2e6, 0}}};
    const st::report report = run.plan().report;
    CHECK(run.built == names{"first", "second"});
    CHECK(report.method == "second");
    CHECK(report.attempts == 1);
    CHECK_FALSE(offer_of(report, "first").refusal.empty());
  };
  const auto building = [](auto build) { return made_up{.name = "first", .estimate = price{1e6, 0}, .error = build}; };
  check_gives_way(building([](double, const context&) { return refusal{cause::unprofitable, "the ranks are high"}; }));
  check_gives_way(building([](double, const context&) -> double { throw st::memory_error("no room"); }));
  check_gives_way(building([](double, const context&) -> double { throw st::tolerance_error("no digits"); }));
  check_gives_way({.name = "first", .estimate = price{1e6, 0}, .built_cycles = 2e8});

  // No other method would mend bad input.
  trial run{direct_sum(1e8), building([](double, const context&) -> double { throw st::input_error("a NaN"); })};
  check_throws<st::input_error>([&] { run.plan(); }, {"a NaN"});
}

TEST_CASE("planner: a plan that fails its check against direct sums is made again, and passes") {
  trial run{direct_sum(1e8), too_hopeful()};
  const subject op = run.plan();
  CHECK(run.designed == names{"hopeful", "hopeful"});
  CHECK(run.built == names{"hopeful", "hopeful"});
  CHECK(op.report.method == "hopeful");
  CHECK(op.report.attempts == 2);
  const dense exact(of_distance([](double t) { return std::cos(t); }), run.points, run.points);
  const double error = check_promises(op, exact, trial::tolerance);
  CHECK(op.report.measured_error.value() >= error / 2);
  CHECK(op.report.estimated_error >= op.report.measured_error.value());
}

TEST_CASE("planner: a plan that never passes is given up after three attempts") {
  trial run{direct_sum(1e8), always_wrong(), {"sound", price{2e6, 0}}};
  const st::report report = run.plan().report;
  CHECK(run.built == names{"wrong", "wrong", "wrong", "sound"});
  CHECK(report.attempts == 4);
  CHECK_FALSE(offer_of(report, "wrong").refusal.empty());
  check_throws<st::tolerance_error>([&] { run.plan(pin("wrong")); }, {"1e-06", "0.001"});
  CHECK(run.built == names(3, "wrong"));

  trial of_nans{
      {.name = "nan", .estimate = price{1e6, 0}, .error = [](double, const context&) { return std::nan(""); }}};
  CHECK_THROWS_AS(of_nans.plan(), st::tolerance_error);
}

TEST_CASE("planner: a method or an engine is pinned whatever its price") {
  trial run{direct_sum(1e8),
            {"cheap", price{1e6, 0}, engine_kind::hmatrix},
            {"dear", price{3e8, 0}, engine_kind::butterfly},
            {"dearer", price{4e8, 0}, engine_kind::butterfly},
            {"unsuited", refusal{cause::unsuited, "for other kernels"}, engine_kind::gridding}};
  CHECK(run.choice() == "cheap");
  CHECK(run.choice(st::engine::direct) == "direct");
  CHECK(run.choice(st::engine::butterfly) == "dear");
  const st::report report = run.plan(pin("dearer")).report;
  CHECK(report.method == "dearer");
  CHECK(report.engine == "butterfly");
  CHECK(run.designed == names{"dearer"});
  CHECK(report.offers.size() == 5);

  // An engine holds only for the terms that it fits, and a method for all.
  CHECK(run.choice(st::engine::gridding) == "cheap");
  check_throws<st::input_error>([&] { run.plan(pin("unsuited")); }, {"for other kernels"});
  check_throws<st::input_error>([&] { run.plan(pin("unknown")); }, {"unknown", "direct, cheap, dear"});
}

TEST_CASE("planner: a reduction competes by the price of its parts") {
  const auto beside = [](double whole_cycles) {
    return trial{direct_sum(1e8),
                 {"whole", price{whole_cycles, 0}},
                 reduction({1e5, 100, 7e3}, {4}),
                 for_parts("fast", price{1e6, 2000, 5e4}),
                 for_parts("slow", price{2e6, 1000, 3e4})};
  };
  SECTION("its parts are not designed while it looks dearer") {
    trial run = beside(4e6);
    CHECK(run.choice() == "whole");
    CHECK(run.designed == names{"reduction", "whole"});
  }
  SECTION("offers are prices of the whole problem") {
    const st::report report = beside(5e6).plan().report;
    CHECK(report.method == "fast");
    CHECK(report.reductions.size() == 1);
    CHECK(report.offers.size() == 4);
    CHECK(offer_of(report, "direct").apply_cycles == 1e8);
    CHECK(offer_of(report, "whole").apply_cycles == 5e6);
    CHECK(offer_of(report, "fast") == st::offer{"fast", 5.7e4, 4.1e6, 2100});
    CHECK(offer_of(report, "slow") == st::offer{"slow", 3.7e4, 8.1e6, 1100});
  }
  SECTION("a pin reaches the parts") { CHECK(beside(4e6).choice(pin("slow")) == "slow"); }
  SECTION("a part's refusal is the whole's") {
    trial run{direct_sum(1e8), reduction({1e5, 0}, {1}), for_parts("picky", refusal{cause::past_limit, "only in 2D"})};
    const st::report report = run.plan().report;
    CHECK(report.method == "direct");
    CHECK(offer_of(report, "picky").refusal == "only in 2D");
    check_throws<st::input_error>([&] { run.plan(pin("picky")); }, {"only in 2D"});
  }
  SECTION("a part that is cheap to sum directly does not hide a method that beats the direct sum of the whole") {
    made_up direct = direct_sum(1e8);
    direct.of_a_part = price{3e7, 0};
    trial run{direct, reduction({1e5, 0}, {1}), for_parts("fast", price{5e7, 0})};
    CHECK(run.plan().report.estimated_cycles < 6e7);
  }
  SECTION("parts that are all direct sums are one direct sum") {
    trial run{direct_sum(1e8), reduction({1e5, 0}, {0.45, 0.45})};
    CHECK(run.plan().report.reductions.empty());
    CHECK(run.built == names{"direct"});
  }
}

TEST_CASE("planner: progress never falls, and a callback that throws ends the plan wherever it is") {
  const auto check = [](trial run) {
    inner::settings options;
    options.tolerance = trial::tolerance;
    std::vector<double> seen;
    std::size_t last_call = 0;
    const inner::progress_callback callback = [&](double fraction) {
      seen.push_back(fraction);
      if (seen.size() == last_call) throw std::range_error("cancelled");
    };
    run.plan_with(options, inner::progress_span(callback));
    const std::size_t calls = seen.size();
    REQUIRE(calls >= 6);
    CHECK(std::ranges::is_sorted(seen));
    CHECK(seen.front() >= 0);
    CHECK(seen.back() > 0.5);
    CHECK(seen.back() <= 1);
    for (last_call = 1; last_call <= calls; last_call += 1 + calls / 12) {
      seen.clear();
      CHECK_THROWS_AS(run.plan_with(options, inner::progress_span(callback)), std::range_error);
      CHECK(seen.size() == last_call);
    }
  };
  check({direct_sum(1e8), too_hopeful()});
  check({direct_sum(1e8), always_wrong()});
  check({direct_sum(1e8), reduction({1e3, 0}, {1, 1, 1}), for_parts("fast", price{1e6, 0})});
}

TEST_CASE("planner: it can be cancelled between designs, which report no progress") {
  // The watch calls back again once a twentieth of a second has passed. A slow machine only makes that surer.
  trial run{direct_sum(1e8),
            {.name = "long", .estimate = price{1e6, 0}, .design = price{2e8, 0}, .on_design = [](const context&) {
               std::this_thread::sleep_for(std::chrono::milliseconds(100));
             }}};
  const inner::progress_callback callback = [](double) { throw std::range_error("cancelled"); };
  const inner::progress_watch watch(callback);
  CHECK_THROWS_AS(run.plan(), std::range_error);
  CHECK(std::ranges::count(run.designed, "direct") == 0);
}

}  // namespace test::planning
