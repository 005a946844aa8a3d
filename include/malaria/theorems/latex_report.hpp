// LatexReport: one document with a model and all that has been found about it. It needs no FLINT.
#pragma once

#include "malaria/analysis/claims.hpp"
#include "malaria/analysis/report.hpp"
#include "malaria/formulas/closed_forms.hpp"
#include "malaria/io/detail/model_files/formulas.hpp"
#include "malaria/theorems/results.hpp"

namespace malaria {

/// Puts results together as a LaTeX document, in the order of the calls. Whatever a user has
/// written stays text.
///
///     malaria::LatexReport paper(model);
///     paper.section("The model").equations().parameters();
///     paper.section("Theorems").add(malaria::prove(model));
///     malaria::write_file("report.tex", paper.document());
class LatexReport {
 public:
  /// The title is the model's name.
  explicit LatexReport(const DynamicModel& model)
      : model_(model), page_(model.name()), symbols_(detail::latex_names_of(about())) {}

  /// Starts a numbered section.
  LatexReport& section(std::string_view title) {
    return append("\n\\section{", detail::latex_sentence(title), "}\n");
  }

  /// Adds plain sentences.
  LatexReport& paragraph(std::string_view sentences) {
    page_.paragraph(detail::latex_sentence(sentences));
    return *this;
  }

  /// Adds a figure from a file beside the document. Throws Error unless its name has only letters,
  /// digits, hyphens and points.
  LatexReport& figure(std::string_view file, std::string_view caption) {
    const auto is_safe = [](char c) {
      return detail::is_ascii_alphanumeric(c) || c == '-' || c == '.';
    };
    if (!std::all_of(file.begin(), file.end(), is_safe))
      detail::fail("a figure's name may have only letters, digits, hyphens and points");
    return append(
        R"(\par\medskip\noindent\begin{minipage}{\linewidth}\centering\includegraphics[width=0.9\linewidth,height=0.55\textheight,keepaspectratio]{)",
        file, R"(}\par\small )", detail::latex_sentence(caption), R"(\end{minipage}\par\medskip)",
        '\n');
  }

  /// Adds the differential equations. Throws Error for a model of more than 60 compartments.
  LatexReport& equations() {
    using namespace detail;
    if (about().size() > 60) about().fail("it has more than 60 equations");
    const Recording& flows = dynamic_recording(model_).as_written();
    List<std::string> inputs = symbols_;
    inputs.emplace_back("t");
    const std::map<Index, std::string> given = given_names(flows);
    Index parts = 0;
    const Printer rates(
        flows.tape, flows.rates, inputs, Notation::latex, [&](const Printer::Subexpression& part) {
          if (given.contains(part.node)) return latex_name(given.at(part.node));
          return part.formula.size() > 1000 ? text(R"(\mathsf{p}_{)", ++parts, '}') : "";
        });
    for (Index i = 0; i < about().size(); ++i)
      page_.equation(text(R"(\frac{d)", symbols_[i], "}{dt}"), change_of(i, flows, rates));
    if (!rates.definitions.empty()) page_.paragraph("where");
    for (const Printer::Definition& part : rates.definitions)
      page_.equation(part.name, part.formula);
    return *this;
  }

  /// Adds a table of the parameters, with their values and units.
  LatexReport& parameters() {
    detail::List<Row> rows;
    for (detail::Index p = 0; p < about().parameters.size(); ++p) {
      const detail::ParameterInfo& info = about().parameters[p];
      rows.push_back({'$' + symbols_[about().size() + p] + '$', detail::latex_text(info.name),
                      number(detail::parameter_at(model_, p)), detail::latex_text(info.unit)});
    }
    return table("llrl", {"symbol", "name", "value", "unit"}, rows);
  }

  /// Adds R0, the equilibria with their stability, the sensitivity indices and the warnings.
  LatexReport& add(const Report& report) {
    using detail::text;
    page_.paragraph(report.r0.value
                        ? text("$R_0$ is ", number(*report.r0.value),
                               report.human_to_human
                                   ? ", and its square, the number from host to host, is " +
                                         number(*report.human_to_human)
                                   : "",
                               '.')
                        : detail::latex_sentence(report.r0.problem + '.'));
    for (const ReportedStrain& strain : report.strains)
      paragraph(text("The strain in ", strain.compartments,
                     " has R0 = ", detail::format_number(strain.r0, 6), '.'));
    add_equilibria(report);
    detail::List<Row> rows;
    for (const auto& [name, index] :
         report.sensitivity.value.value_or(std::vector<Named<double>>{}))
      rows.push_back({'$' + symbols_[about().size() + about().parameter_places.at(name)] + '$',
                      number(std::abs(index) < 1e-12 ? 0 : index)});
    if (!rows.empty()) table("lr", {"parameter", "sensitivity index of $R_0$"}, rows);
    for (const std::string& warning : report.warnings) paragraph("Warning: " + warning);
    return *this;
  }

  /// Adds closed forms.
  LatexReport& add(const ClosedForms& forms) {
    const detail::FormsLatex written(page_, forms);
    return *this;
  }

  /// Adds theorems with their proofs.
  LatexReport& add(const Theorems& theorems) {
    detail::add_theorems(page_, theorems);
    return *this;
  }

  /// Adds the verdicts on claims.
  LatexReport& add(const ClaimReport& report) {
    detail::List<Row> rows;
    for (const CheckedClaim& own : report.claims) {
      const bool holds = own.verdict == ClaimOutcome::holds;
      const std::string verdict = detail::text(
          to_string(own.verdict), holds ? (own.is_proved ? ", proved" : ", sampled") : "");
      rows.push_back({std::to_string(own.line), detail::latex_text(own.claim),
                      holds ? verdict : R"(\textbf{)" + verdict + '}',
                      detail::latex_sentence(own.evidence + ' ' + own.hint)});
    }
    return table(
        R"(r>{\raggedright\small}p{0.22\linewidth}l>{\raggedright\small\arraybackslash}p{0.48\linewidth})",
        {"line", "claim", "verdict", "evidence"}, rows);
  }

  /// Adds any table, with numbers to six digits.
  LatexReport& add(const ResultTable& given) {
    Row headers;
    for (const std::string& header : given.headers()) headers.push_back(detail::latex_text(header));
    detail::List<Row> rows(
        std::ssize(given.headers()) > 0 ? static_cast<detail::Index>(given.rows()) : 0);
    for (std::size_t k = 0; k < given.rows() * headers.size(); ++k)
      rows[static_cast<detail::Index>(k / headers.size())].push_back(
          cell(given.cell(k / headers.size(), k % headers.size())));
    return table(std::string(headers.size(), 'l'), headers, rows);
  }

  /// The whole document, for pdflatex.
  std::string document() const { return page_.document(); }

 private:
  using Row = std::vector<std::string>;

  const detail::Description& about() const { return detail::describe(model_); }

  template <class... Parts>
  LatexReport& append(const Parts&... parts) {
    page_.append(detail::text(parts...));
    return *this;
  }

  static std::string number(double value) {
    const std::string digits = detail::format_number(value, 6);
    const std::size_t e = digits.find('e');
    return e == std::string::npos ? '$' + digits + '$'
                                  : detail::text('$', digits.substr(0, e), R"(\times 10^{)",
                                                 std::stoi(digits.substr(e + 1)), "}$");
  }

  static std::string cell(const ResultTable::Cell& value) {
    if (const double* own = std::get_if<double>(&value)) return number(*own);
    if (const std::int64_t* own = std::get_if<std::int64_t>(&value)) return std::to_string(*own);
    if (const bool* own = std::get_if<bool>(&value)) return *own ? "yes" : "no";
    const std::string_view* words = std::get_if<std::string_view>(&value);
    return words != nullptr ? detail::latex_text(*words) : "";
  }

  /// The gains come first, as papers write them.
  static std::string change_of(detail::Index i, const detail::Recording& flows,
                               const detail::Printer& rates) {
    std::string sum;
    for (const bool is_loss : {false, true}) {
      for (detail::Index k = 0; k < flows.rates.size(); ++k) {
        const detail::Arc& arc = flows.declared[k];
        if ((is_loss ? arc.from : arc.to) != i || arc.from == arc.to) continue;
        const std::string& rate = rates[flows.rates[k]];
        const detail::Op op = flows.tape[flows.rates[k]].op;
        const bool is_sum =
            op == detail::Op::add || op == detail::Op::subtract || rate.starts_with('-');
        sum += detail::text(is_loss ? " - " : (sum.empty() ? "" : " + "),
                            is_sum ? R"(\left()" + rate + R"(\right))" : rate);
      }
    }
    return sum.empty() ? "0" : sum;
  }

  /// Each row starts with an empty group, so that a cell such as [a] is not read as an option.
  LatexReport& table(const std::string& columns, const Row& headers,
                     const detail::List<Row>& rows) {
    const auto line = [](const Row& cells) {
      std::string all = "{}";
      for (const std::string& own : cells) all += (&own == cells.data() ? "" : " & ") + own;
      return all + " \\\\\n";
    };
    append("\n\\setcounter{LTchunksize}{1000}\\begin{longtable}{", columns, "}\n\\hline\n",
           line(headers), "\\hline\n");
    for (const Row& row : rows) append(line(row));
    return append("\\hline\n\\end{longtable}\n");
  }

  void add_equilibria(const Report& report) {
    constexpr std::size_t most = 5;
    std::vector<ReportedState> states = report.endemic.value.value_or(std::vector<ReportedState>{});
    if (!report.endemic.value) paragraph(report.endemic.problem + '.');
    if (report.endemic.value && states.empty()) paragraph("No endemic equilibrium was found.");
    states.resize(std::min(states.size(), most));
    Row headers(states.size(), "endemic");
    if (report.disease_free.value) {
      states.insert(states.begin(), *report.disease_free.value);
      headers.insert(headers.begin(), "disease-free");
    }
    headers.insert(headers.begin(), "equilibrium");
    detail::List<Row> rows;
    for (detail::Index i = 0; i <= about().size(); ++i) {
      rows.push_back({i < about().size() ? '$' + symbols_[i] + '$' : ""});
      for (const ReportedState& own : states)
        rows.back().push_back(i < about().size() ? number(own.state[i])
                                                 : std::string(to_string(own.stability.verdict)));
    }
    if (!states.empty()) table('l' + std::string(states.size(), 'r'), headers, rows);
  }

  DynamicModel model_;
  detail::LatexPage page_;
  detail::List<std::string> symbols_;  // of the compartments, and then of the parameters
};

}  // namespace malaria
