// The built-in models without C++: prints the report for a model's name and a parameter file.
#include <map>

#include "malaria/malaria.hpp"
#include "support/example.hpp"

namespace {

template <class M>
std::string describe_model(const std::string& file, const std::string& format) {
  const auto read =
      file.empty() ? malaria::ParameterFile<M>{} : malaria::read_parameter_file<M>(file);
  if (format == "--csv") return malaria::to_csv(read.model);
  if (format == "--json") return malaria::to_json(malaria::analyze(read.model));
  std::ostringstream out;
  out << malaria::analyze(read.model);
  if (!read.defaulted.empty()) out << "\nNot in the file, so left at their defaults:\n";
  for (const std::string& name : read.defaulted) out << "  " << name << '\n';
  return out.str();
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, std::string (*)(const std::string&, const std::string&)> models{
      {"Chitnis", describe_model<malaria::Chitnis<>>},
      {"DrugResistant", describe_model<malaria::DrugResistant<>>},
      {"ImmigrantSir", describe_model<malaria::ImmigrantSir<>>},
      {"RossMacdonald", describe_model<malaria::RossMacdonald<>>},
      {"SirVertical", describe_model<malaria::SirVertical<>>},
      {"SirVerticalScaled", describe_model<malaria::SirVerticalScaled<>>},
      {"Sis", describe_model<malaria::Sis<>>},
      {"SisCounts", describe_model<malaria::SisCounts<>>},
      {"Spitr", describe_model<malaria::Spitr<>>}};
  std::vector<std::string> words(argv + 1, argv + argc);
  std::string format;
  if (!words.empty() && (words.back() == "--json" || words.back() == "--csv")) {
    format = words.back();
    words.pop_back();
  }
  if (words.empty() || words.size() > 2 || !models.contains(words[0])) {
    if (!words.empty() && !models.contains(words[0]))
      std::cerr << "error: no model is named " << words[0] << '\n';
    std::cerr << "usage: report MODEL [PARAMETER_FILE] [--json | --csv]\n  --csv prints the "
                 "parameters, as a file to edit\nmodels:";
    for (const auto& entry : models) std::cerr << ' ' << entry.first;
    std::cerr << '\n';
    return 2;
  }
  return example::run(
      [&] { std::cout << models.at(words[0])(words.size() > 1 ? words[1] : "", format); });
}
