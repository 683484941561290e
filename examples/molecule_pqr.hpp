#pragma once

#include "support/table.hpp"

namespace example {

/// The fields of an atom's line, without the element that may close it.
inline field_list atom_fields(const std::string& line) {
  // A number that fills its fixed column touches the one before. Coordinates are %8.3f, and radii are %7.4f.
  static const boost::regex touching(R"(\.\d{3}(?=[1-9]\d{3}\.\d{3}(?:\D|\d{4}\.)))"
                                     R"(|\.\d{4}(?=[1-9]\d\.\d{4}(?!\d)))"
                                     R"(|[.,][\deEdD+]*\d(?=-)|[.,]\d*[eEdD]-\d+(?=-))");
  static const boost::regex element(R"([A-Za-z]{1,2}(\d?[+-])?)");
  field_list fields = fields_of(boost::regex_replace(with_plain_spaces(line), touching, "$& "), ' ');
  if (fields.size() > 6 && boost::regex_match(fields.back(), element)) fields.pop_back();
  return fields;
}

/// The atoms' lines in one model of a PQR file. `model` is its place from 1, "all", or "auto" for the only one.
inline std::vector<text_row> atom_records(const std::string& path, const std::string& model) {
  static const boost::regex model_boundary(R"((model|endmdl|end)(?![a-z]).*)");
  static const boost::regex pdb_atom(R"(.{54}  [01]\.\d\d[ \d]{3}\.\d\d {6}.*[A-Za-z].*)");
  std::vector<std::vector<text_row>> models(1);
  std::size_t number = 0;
  bool is_pdb = true;
  for (const std::string& line : read_lines(path)) {
    ++number;
    const std::string text = lower_case(trimmed(line));
    if (boost::regex_match(text, model_boundary)) models.emplace_back();
    if (!text.starts_with("atom") && !text.starts_with("hetatm")) continue;
    models.back().push_back({number, atom_fields(line)});
    is_pdb = is_pdb && boost::regex_match(line, pdb_atom);
  }
  std::erase_if(models, [](const auto& atoms) { return atoms.empty(); });
  if (models.empty()) throw std::runtime_error(path + " has no lines that start with ATOM");
  if (is_pdb)
    throw std::runtime_error(path + " is a PDB file, with occupancies in place of charges: convert it to PQR");

  std::vector<text_row> records;
  for (std::size_t k = 0; k < models.size(); ++k) {
    if (model == "all" || model == std::to_string(k + 1) || (model == "auto" && models.size() == 1))
      records.insert(records.end(), models[k].begin(), models[k].end());
  }
  if (!records.empty()) return records;
  throw std::runtime_error(path + " has " + std::to_string(models.size()) +
                           (models.size() == 1 ? " model" : " models") +
                           ": choose with --model, which takes a number from 1, or all to join them");
}

/// The x, y, z, charge and radius of a PQR file's atoms: the last five numbers of each, whatever labels stand before.
inline table read_pqr(const std::string& path, const std::string& model = "auto") {
  constexpr std::size_t count = 5;
  const std::vector<text_row> records = atom_records(path, model);
  // A record that has lost a number takes in the whole number before them, such as its residue's.
  const auto starts_with_fraction = [&](const text_row& record) {
    return record.fields.size() > count &&
           record.fields[record.fields.size() - count].find_first_of(".,") != std::string::npos;
  };
  const bool expects_fraction = 2 * std::ranges::count_if(records, starts_with_fraction) >= std::ssize(records);
  std::vector<std::size_t> widths;
  for (const text_row& record : records) widths.push_back(record.fields.size());
  std::ranges::sort(widths);
  text_table text{path, ' ', field_list(count), false, std::vector<bool>(count, true), {}, {}};
  for (const text_row& record : records) {
    const bool is_cut =
        expects_fraction && !starts_with_fraction(record) && record.fields.size() < widths[widths.size() / 2];
    const std::size_t kept = std::min(record.fields.size(), is_cut ? count - 1 : count);
    text.rows.push_back({record.line, field_list(record.fields.end() - static_cast<long>(kept), record.fields.end())});
  }
  return read_columns(text, numeric_columns(text));
}

}  // namespace example
