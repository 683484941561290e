#include <cctype>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "measure.hpp"
#include "timing.hpp"

namespace bench {
namespace {

struct command {
  std::vector<const workload*> rows;
  request wanted;
  std::string csv;
  bool help = false;
};

/// A name picks its row, and any other word every row whose name starts with it.
void pick_rows(const workloads& all, const std::string& word, std::vector<const workload*>& rows) {
  const bool exact = std::ranges::find(all, word, &workload::name) != all.end();
  const std::size_t before = rows.size();
  for (const workload& row : all) {
    if (exact ? row.name == word : row.name.starts_with(word)) rows.push_back(&row);
  }
  if (rows.size() == before) throw std::runtime_error("'" + word + "' is no row and no option: see --help");
}

bool has_target(const workload& row) { return std::isupper(row.name.front()) != 0; }

command parse(const workloads& all, const std::vector<std::string>& words) {
  command result;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--help") {
      result.help = true;
    } else if (*word == "--scaling") {
      result.wanted.scaling = true;
    } else if (*word == "--once") {
      result.wanted.once = true;
    } else if (*word == "--verbose") {
      result.wanted.verbose = true;
    } else if (*word == "--csv" || *word == "--points") {
      if (word + 1 == words.end()) throw std::runtime_error(*word + " needs a path");
      (*word == "--csv" ? result.csv : result.wanted.points_folder) = *(word + 1);
      ++word;
    } else {
      pick_rows(all, *word, result.rows);
    }
  }
  if (!result.rows.empty()) return result;
  for (const workload& row : all) {
    if (has_target(row)) result.rows.push_back(&row);
  }
  return result;
}

void print_help(const workloads& all) {
  std::cout << "bench/run [ROW or the start of rows' names]... [--scaling] [--once] [--verbose] [--csv FILE]\n"
               "  --scaling  also two threads, the adjoint, eight right-hand sides and a tenth of the points\n"
               "  --once     plans for one application and times it, and not the best of three warm ones\n"
               "  --verbose  also each plan's report\n"
               "  --points FOLDER  leaves each row's points there, which bench/compare hands to the peers\n"
               "Without rows, those that have targets run.\n\n";
  for (const workload& row : all)
    std::cout << "  " << std::left << std::setw(26) << row.name << row.description << '\n';
}

std::string number(double value) {
  std::ostringstream stream;
  if (value >= 100)
    stream << std::fixed << std::setprecision(0);
  else
    stream << std::setprecision(3);
  stream << value;
  return stream.str();
}

/// A figure, with its target if it has one.
struct figure {
  const char* name;
  double value;
  double at_least = 0;
  double at_most = 0;

  [[nodiscard]] std::string cell() const {
    if (at_least == 0 && at_most == 0) return number(value);
    const bool met = at_least > 0 ? value >= at_least : value <= at_most;
    return number(value) + (at_least > 0 ? " (>= " : " (<= ") + number(at_least + at_most) + (met ? ")" : " MISSED)");
  }
};

std::vector<figure> figures_of(const workload& row, const measurement& m, double tick, const request& wanted) {
  const targets& goal = row.goal;
  std::vector<figure> figures{{"points", m.targets},
                              {"plan_s", m.plan_seconds},
                              {"apply_s", m.apply_seconds},
                              {"once_s", m.once_seconds},
                              {"plan_over_apply", m.plan_seconds / m.apply_seconds, 0, goal.plan_in_applications},
                              {"error", m.error, 0, goal.error},
                              {"times_direct", m.rows * m.cols * tick / m.apply_seconds, goal.times_direct},
                              {"ticks_per_point", m.apply_seconds / tick / m.targets, 0, goal.ticks_per_point},
                              {"plan_ticks_per_point", m.plan_seconds / tick / m.targets, 0, goal.plan_ticks_per_point},
                              {"once_ticks_per_point", m.once_seconds / tick / m.targets, 0, goal.once_ticks_per_point},
                              {"peak_MB", m.megabytes, 0, goal.megabytes},
                              {"program_MB", m.program_megabytes}};
  if (!wanted.scaling) return figures;
  const measurement tenth = measure(row, {.share = 0.1, .once = wanted.once});
  figures.insert(figures.end(), {{"two_threads_gain", m.two_threads.gain, 1.6},
                                 {"second_core_free", m.two_threads.free_share},
                                 {"adjoint_ratio", m.adjoint_ratio, 0, 1.3},
                                 {"eight_columns_ratio", m.eight_columns_ratio, 0, 8},
                                 {"tenfold_time", m.apply_seconds / tenth.apply_seconds},
                                 {"tenfold_memory", m.megabytes / tenth.megabytes}});
  return figures;
}

void run(const command& given) {
  std::ofstream csv;
  if (!given.csv.empty()) csv.open(given.csv);
  if (!csv) throw std::runtime_error("cannot write " + given.csv);
  int name_width = 0;
  for (const workload* row : given.rows) name_width = std::max(name_width, static_cast<int>(row->name.size()) + 2);
  for (const workload* row : given.rows) {
    const double tick_before = tick_seconds();
    const measurement result = measure(*row, given.wanted);
    const double tick = std::min(tick_before, tick_seconds());
    const std::vector<figure> figures = figures_of(*row, result, tick, given.wanted);
    const auto print_line = [&](const std::string& name, const std::string& method, auto tick_ns, auto cell,
                                auto field) {
      std::cout << std::left << std::setw(name_width) << name << std::setw(19) << method << std::right << std::setw(8)
                << std::setprecision(3) << tick_ns;
      csv << name << ',' << method << ',' << tick_ns;
      for (const figure& each : figures) {
        std::cout << "  " << std::setw(std::max<int>(8, static_cast<int>(std::string(each.name).size()))) << cell(each);
        csv << ',' << field(each);
      }
      std::cout << std::endl;
      csv << std::endl;
    };
    const auto heading = [](const figure& each) { return each.name; };
    if (row == given.rows.front()) print_line("row", "method", "tick_ns", heading, heading);
    print_line(
        row->name, result.method.data(), tick * 1e9, [](const figure& each) { return each.cell(); },
        [](const figure& each) { return each.value; });
  }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  try {
    bench::workloads all;
    bench::add_fourier_rows(all);
    bench::add_smooth_rows(all);
    bench::add_product_rows(all);
    bench::add_cross_rows(all);
    bench::add_entry_rows(all);
    const bench::command given = bench::parse(all, {argv + 1, argv + argc});
    given.help ? bench::print_help(all) : bench::run(given);
  } catch (const std::exception& failure) {
    std::cerr << failure.what() << '\n';
    return 1;
  }
}
