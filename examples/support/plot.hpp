// Describes one panel of a figure to gnuplot.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "support/text.hpp"

namespace example {

/// Text in double quotes, such that gnuplot interprets none of it. A backquote would run a command.
inline std::string literal(std::string_view content) {
  std::string out = "\"";
  for (const char c : content) {
    if (c == '"' || c == '\\' || c == '`') out += '\\';
    c == '`' ? out.append("140") : out.append(1, static_cast<unsigned char>(c) < ' ' ? ' ' : c);
  }
  return out + '"';
}

class Plot {
 public:
  Plot(std::string_view title, std::string_view x_label, std::string_view y_label)
      : settings_(text("set title ", literal(title), "\nset xlabel ", literal(x_label),
                       "\nset ylabel ", literal(y_label), "\n")) {}

  /// Adds a gnuplot command, such as "set logscale y".
  Plot& with(std::string_view command) {
    settings_ += text(command, "\n");
    return *this;
  }

  /// Adds a layer from columns of numbers. `style` is what follows gnuplot's "with".
  template <class First, class... Rest>
  Plot& layer(std::string_view label, std::string_view style, const First& first,
              const Rest&... rest) {
    Layer& added = layers_.emplace_back(Layer{text("with ", style, " title ", literal(label)), ""});
    for (std::ptrdiff_t i = 0; i < std::ssize(first); ++i) {
      const auto cell = [i](const auto& column) {
        return format_number(column.begin()[i], 11) + " ";
      };
      added.data += text(cell(first), cell(rest)..., "\n");
    }

    return *this;
  }

  /// Adds a line in the next colour.
  template <class X, class Y>
  Plot& line(std::string_view label, const X& x, const Y& y) {
    return layer(label, "lines lw 2 " + colour(lines_++), x, y);
  }

  /// Names the rows 0, 1, ... from the top, for bars.
  Plot& rows(const std::vector<std::string>& names) {
    std::string tics;
    for (std::size_t i = 0; i < names.size(); ++i) {
      std::string format;  // a tic's label is a format string
      for (const char c : names[i]) format.append(c == '%' ? 2 : 1, c);
      tics += text(i > 0 ? ", " : "", literal(format), " ", i);
    }
    settings_ = "set autoscale x\n" + settings_;
    return with(text("set ytics (", tics, ")\nset yrange [", names.size(), " - 0.4 : -0.6]"));
  }

  /// Adds a horizontal bar per row, between `top` and `bottom` about the row's middle.
  template <class Values>
  Plot& bars(std::string_view label, const Values& values, double top = -0.35,
             double bottom = 0.35) {
    std::array<std::vector<double>, 4> box;
    for (const double value : values) {
      box[1].push_back(static_cast<double>(box[0].size()) + (top + bottom) / 2);
      box[0].push_back(value / 2);
      box[2].push_back(std::abs(value) / 2);
      box[3].push_back((bottom - top) / 2);
    }
    return layer(label, "boxxyerror fs solid 0.8 noborder " + colour(lines_++), box[0], box[1],
                 box[2], box[3]);
  }

  /// From the colour-blind-safe palette of Okabe and Ito.
  static std::string colour(std::size_t index) {
    constexpr std::array palette{"0072b2", "d55e00", "009e73", "cc79a7",
                                 "e69f00", "56b4e9", "000000"};
    return text("lc rgb '#", palette.at(index % palette.size()), "'");
  }

  /// The numbers of each layer, as data blocks whose names start with `name`.
  std::string data_blocks(std::string_view name) const {
    std::string blocks;
    for (std::size_t k = 0; k < layers_.size(); ++k)
      blocks += text('$', name, '_', k, " << END\n", layers_[k].data, "END\n");
    return blocks;
  }

  /// The commands that draw the panel from those blocks.
  std::string script(std::string_view name = "panel") const {
    std::string plots;
    for (std::size_t k = 0; k < layers_.size(); ++k)
      plots += text(k == 0 ? "plot $" : ", $", name, '_', k, ' ', layers_[k].style);
    return text(
        "reset\nset grid lc rgb '#cccccc'\nset border 3\nset tics nomirror\nset autoscale "
        "xfix\nset key below Left reverse height 1 width 2\n",
        settings_, plots, "\n");
  }

 private:
  struct Layer {
    std::string style;
    std::string data;
  };

  std::string settings_;
  std::vector<Layer> layers_;
  std::size_t lines_ = 0;
};

/// The gnuplot script of a "png", "svg" or "pdf" with these panels, written to standard output.
inline std::string figure_script(const std::vector<Plot>& panels, std::size_t columns,
                                 const std::string& kind = "png") {
  const std::size_t rows = (panels.size() + columns - 1) / columns;
  const double unit = kind == "pdf" ? 0.01 : 1;  // inches, or pixels
  std::string script = text("set encoding utf8\nset terminal ",
                            kind == "svg" ? "svg background 'white'" : kind + "cairo",
                            " noenhanced font 'sans,11' size ",
                            unit * static_cast<double>(columns == 1 ? 900 : 620 * columns), ",",
                            unit * static_cast<double>(rows == 1 ? 520 : 360 * rows), "\n");
  for (std::size_t k = 0; k < panels.size(); ++k) script += panels[k].data_blocks(text("panel", k));
  script += text("set multiplot layout ", rows, ",", columns, "\n");
  for (std::size_t k = 0; k < panels.size(); ++k) script += panels[k].script(text("panel", k));
  return script + "unset multiplot\n";
}

}  // namespace example
