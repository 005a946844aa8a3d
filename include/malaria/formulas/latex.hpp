// Names and text as LaTeX, and a page of equations. Whatever a user has written stays text: no
// character of it can act as a command, and pdflatex needs no font beyond its own.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "malaria/core/detail/description.hpp"
#include "malaria/io/detail/encoding.hpp"

namespace malaria::detail {

/// Each Greek letter with its name. Those that look like Latin ones have no command, and are left
/// out.
inline constexpr std::array<std::pair<std::string_view, std::string_view>, 38> greek_letters{
    {{"α", "alpha"},      {"β", "beta"},    {"γ", "gamma"},  {"δ", "delta"},  {"ϵ", "epsilon"},
     {"ε", "varepsilon"}, {"ζ", "zeta"},    {"η", "eta"},    {"θ", "theta"},  {"ϑ", "vartheta"},
     {"ι", "iota"},       {"κ", "kappa"},   {"λ", "lambda"}, {"μ", "mu"},     {"µ", "mu"},
     {"ν", "nu"},         {"ξ", "xi"},      {"π", "pi"},     {"ρ", "rho"},    {"σ", "sigma"},
     {"τ", "tau"},        {"υ", "upsilon"}, {"ϕ", "phi"},    {"φ", "varphi"}, {"χ", "chi"},
     {"ψ", "psi"},        {"ω", "omega"},   {"Γ", "Gamma"},  {"Δ", "Delta"},  {"Θ", "Theta"},
     {"Λ", "Lambda"},     {"Ξ", "Xi"},      {"Π", "Pi"},     {"Σ", "Sigma"},  {"Υ", "Upsilon"},
     {"Φ", "Phi"},        {"Ψ", "Psi"},     {"Ω", "Omega"}}};

/// For text mode. A character that LaTeX's own fonts lack is given by its code point.
inline std::string latex_text(std::string_view words) {
  std::string out;
  const bool is_valid = is_utf8(words);
  for (std::size_t at = 0; at < words.size();) {
    const auto first = static_cast<unsigned char>(words[at]);
    const std::size_t length =
        first < 0x80 || !is_valid ? 1 : (first < 0xe0 ? 2 : (first < 0xf0 ? 3 : 4));
    const std::string_view own = words.substr(at, length);
    at += length;
    unsigned code = length == 1 ? first : first & (0x7fU >> length);
    for (const char next : own.substr(1))
      code = code << 6U | (static_cast<unsigned char>(next) & 0x3fU);
    const auto greek = std::find_if(greek_letters.begin(), greek_letters.end(),
                                    [&](const auto& letter) { return letter.first == own; });
    const bool is_accented = length == 2 && code >= 0xc0 && code <= 0xff &&
                             std::string_view("ÐÞðþ").find(own) == std::string_view::npos;
    if (greek != greek_letters.end()) {
      out += text("$\\", greek->second, '$');
    } else if (std::string_view("#$%&_{}").find(own) != std::string_view::npos) {
      out += text('\\', own);
    } else if (std::string_view("\\^~<>|\"`").find(own) != std::string_view::npos) {
      out += text(R"(\texttt{\char)", code, '}');
    } else if (code < 0x7f || is_accented) {
      out += code < ' ' ? " " : own;
    } else {
      std::array<char, 8> digits{};
      out += text("(U+",
                  std::string_view(
                      digits.data(),
                      std::to_chars(digits.data(), digits.data() + digits.size(), code, 16).ptr),
                  ')');
    }
  }
  return out;
}

/// The same for a sentence of the library's own, in which R0 and comparisons are set as
/// mathematics.
inline std::string latex_sentence(std::string_view words) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> symbols{
      {{"R0^2 ", "$R_0^2$ "},
       {"R0 ", "$R_0$ "},
       {" <= ", R"( $\le$ )"},
       {" < ", " $<$ "},
       {" > ", " $>$ "}}};
  for (const auto& [plain, latex] : symbols) {
    const std::size_t at = words.find(plain);
    if (at == std::string_view::npos) continue;
    // The space after a symbol may be the one before the next.
    return text(latex_sentence(words.substr(0, at)), latex.substr(0, latex.size() - 1),
                latex_sentence(words.substr(at + plain.size() - 1)));
  }
  return latex_text(words);
}

inline bool is_ascii_alphanumeric(char c) {
  return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// A Latin or a Greek letter, which may be spelled out, for mathematics mode. Empty for anything
/// else.
inline std::string latex_letter(std::string_view word) {
  for (const auto& [letter, name] : greek_letters) {
    if (word == letter || word == name) return text('\\', name, ' ');
  }
  return word.size() == 1 && is_ascii_alphanumeric(word[0]) && word[0] > '9' ? std::string(word)
                                                                             : "";
}

/// A name as a paper would print it: beta_h[north] has the subscripts h and north, and k1 has 1. A
/// name of several words, such as biting_rate, stays a word.
inline std::string latex_name(std::string_view name) {
  const std::size_t bracket =
      name.ends_with(']') ? std::min(name.find('['), name.size()) : name.size();
  const std::string_view head = name.substr(0, bracket);
  const std::size_t split = std::min(head.find_first_of("_0123456789"), head.size());
  std::string base = latex_letter(head.substr(0, split));
  std::string_view rest =
      base.empty() ? "" : head.substr(split + (head.substr(split).starts_with('_') ? 1 : 0));
  if (base.empty()) base = text(R"(\text{\itshape )", latex_text(head), '}');
  for (const std::string_view accent : {"tilde", "hat", "bar"}) {
    if (rest != accent && !rest.starts_with(text(accent, '_'))) continue;
    base = text('\\', accent, '{', base, '}');
    rest.remove_prefix(std::min(accent.size() + 1, rest.size()));
  }
  std::string subscripts;
  const std::string_view strata =
      bracket < name.size() ? name.substr(bracket + 1, name.size() - bracket - 2) : "";
  for (const std::string_view part : {rest, strata}) {
    if (part.empty()) continue;
    const bool is_short =
        part.size() <= 3 && std::all_of(part.begin(), part.end(), is_ascii_alphanumeric);
    subscripts += subscripts.empty() ? "" : ",";
    subscripts += !latex_letter(part).empty()
                      ? latex_letter(part)
                      : (is_short ? std::string(part) : text(R"(\text{)", latex_text(part), '}'));
  }
  return subscripts.empty() ? base : text(base, "_{", subscripts, '}');
}

/// `latex_name` of each. Names that would print alike, as beta1 and beta_1 do, are set as they were
/// typed.
inline std::vector<std::string> distinct_latex_names(std::vector<std::string> names) {
  std::map<std::string, int> uses;
  for (const std::string& name : names) ++uses[latex_name(name)];
  for (std::string& name : names) {
    const std::string usual = latex_name(name);
    name = uses[usual] == 1 ? usual : text(R"(\texttt{)", latex_text(name), '}');
  }
  return names;
}

/// The LaTeX of the compartments, and then of the parameters. A symbol serves only if nothing else
/// prints as it does. That of a family of strata gets their labels.
inline List<std::string> latex_names_of(const Description& model) {
  std::vector<std::string> names;
  for (const CompartmentInfo& info : model.compartments) names.push_back(info.name);
  std::vector<std::string> symbols = names;
  for (const ParameterInfo& info : model.parameters) {
    names.push_back(info.name);
    symbols.push_back(info.symbol.empty()
                          ? info.name
                          : info.symbol + info.name.substr(family_of(info.name).size()));
  }
  std::map<std::string, Index> uses;
  for (const std::string& symbol : symbols) ++uses[latex_name(symbol)];
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (uses[latex_name(symbols[k])] == 1) names[k] = symbols[k];
  }
  return distinct_latex_names(names);
}

/// One equation on a line of its own. A matrix cannot be broken into lines, so it is scaled
/// instead.
template <class... Parts>
std::string display(const Parts&... parts) {
  const std::string formula = text(parts...);
  const bool has_matrix = formula.find(R"(\begin{pmatrix})") != std::string::npos;
  return text(has_matrix ? "\n\\widematrix{" : "\n\\formula{", formula, "}\n");
}

class LatexPage {
 public:
  explicit LatexPage(std::string_view title)
      : body_(text(R"(\section*{)", latex_text(title), "}\n")) {}

  void append(std::string_view latex) { body_ += latex; }
  void heading(std::string_view latex) { body_ += text("\n\\subsection*{", latex, "}\n"); }
  void paragraph(std::string_view latex) { body_ += text("\n\\noindent ", latex, "\n\n"); }

  void equation(std::string_view left, std::string_view right) {
    // TeX cannot make a box that is wider than about 5 metres.
    constexpr std::size_t longest = 3000;
    if (right.size() > longest)
      return paragraph(
          text('$', left, "$ is too long to print here; the text and JSON formats have it."));
    body_ += display(left, " = ", right);
  }

  /// A large one is listed by its entries other than 0.
  void matrix(std::string_view letter, const std::vector<std::vector<std::string>>& rows) {
    std::string entries;
    for (const std::vector<std::string>& row : rows) {
      for (std::size_t j = 0; j < row.size(); ++j)
        entries += text(row[j], j + 1 < row.size() ? " & " : " \\\\[1ex]\n");
    }
    if (rows.size() <= 8 && entries.size() <= 1000 && !rows.empty())
      return equation(letter, text("\\begin{pmatrix}\n", entries, R"(\end{pmatrix})"));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < rows.size(); ++j) {
        if (rows[i][j] != "0") equation(text(letter, "_{", i + 1, ',', j + 1, '}'), rows[i][j]);
      }
    }
  }

  std::string document() const {
    constexpr std::string_view for_matrices =
        R"(\newcommand{\widematrix}[1]{\sbox{\formulabox}{$\displaystyle #1$}\par\smallskip\noindent
  \ifdim\wd\formulabox>\linewidth\resizebox{\linewidth}{!}{\usebox{\formulabox}}\else\usebox{\formulabox}\fi\par\smallskip}
)";
    return R"(\documentclass{article}
\usepackage{amsmath,array,graphicx,longtable}
\usepackage[margin=2cm]{geometry}
% One equation on a line of its own. One that is too wide is broken into lines, with its fractions
% and roots written out. Only a matrix is scaled down.
\newsavebox{\formulabox}
\newcommand{\brokenformula}[1]{{\raggedright\hangindent=2em\lineskiplimit=2pt\lineskip=4pt
  \def\frac##1##2{(##1)/\allowbreak(##2)}\def\sqrt##1{(##1)^{1/2}}\def\left{}\def\right{}%
  \def\,{\mskip\thinmuskip\penalty900 }$\displaystyle #1$\par}}
\newcommand{\formula}[1]{\sbox{\formulabox}{$\displaystyle #1$}\par\smallskip\noindent
  \ifdim\wd\formulabox>\linewidth\brokenformula{#1}\else\usebox{\formulabox}\fi\par\smallskip}
\setlength{\parindent}{0pt}
\setlength{\emergencystretch}{3em}
)" + std::string(body_.find(R"(\widematrix)") == std::string::npos ? "" : for_matrices) +
           "\\begin{document}\n" + body_ + "\\end{document}\n";
  }

 private:
  std::string body_;
};

}  // namespace malaria::detail
