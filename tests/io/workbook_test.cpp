// Workbooks as programs other than Excel write them, and as people lay them out.
#include "support/workbook.hpp"

#include "malaria/io/read_series.hpp"
#include "support/checks.hpp"

namespace workbook_test {

using malaria::ReadOptions;
using malaria::Series;
using support::Has;
using support::number_cell;
using support::text_cell;
using support::Workbook;
using Numbers = std::vector<double>;

constexpr int monday = 44564;  // 2022-01-03, as a spreadsheet counts days

/// Three weeks of cases, whose second value is the given cell.
Workbook weeks(const std::string& second = number_cell(8)) {
  return {{text_cell("Date") + text_cell("Cases"), number_cell(monday, 1) + number_cell(7),
           number_cell(monday + 7, 1) + second, number_cell(monday + 14, 1) + number_cell(9)}};
}

Series read(const Workbook& book, const ReadOptions& options = {}) {
  return malaria::parse_series(book.bytes(), "cases.xlsx", options);
}

TEST_CASE("every sound form of a workbook's archive and XML is read") {
  std::vector<Workbook> books(9, weeks());
  books[1].is_zip64 = true;
  books[2].main_part = "xl/book.xml";
  books[3].sheet_target = "../xl/./worksheets/sheet1.xml";
  books[4].sheet_target = "/xl/worksheets/sheet1.xml";
  books[5] = weeks(text_cell("<![CDATA[8]]>"));
  books[6] = weeks("<!-- <c><v>5</v></c> -->" + number_cell(8));
  books[7].format = 57;  // a date, in East Asian editions
  books[8].rows[2] += text_cell("checked");
  for (const Workbook& book : books) {
    const Series found = read(book);
    CHECK(found.start_date == "2022-01-03");
    CHECK(found.values == Numbers{7, 8, 9});
  }
}

TEST_CASE("a workbook's names are matched as they are shown") {
  Workbook book = weeks();
  book.sheet_name = "Cases ";
  book.rows[0] = text_cell("Date") + text_cell("Confirmed_x000D_\ncases");
  CHECK(read(book, {.value_column = "Confirmed cases", .sheet = "Cases"}).values ==
        Numbers{7, 8, 9});
}

TEST_CASE("bare day numbers follow the workbook's own day zero") {
  Workbook book = weeks();
  book.format = 0;
  book.properties = "<workbookPr date1904=\"1\"/>";
  CHECK(read(book).start_date == "2026-01-04");  // 1462 days later
}

TEST_CASE("a cell that does not show its value is not taken for it") {
  const Series marked = read(weeks(
      R"(<c t="inlineStr"><is><r><t>8</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>2</t></r></is></c>)"));
  CHECK(marked.values == Numbers{7, 8, 9});
  CHECK(marked.understood == Has{"Footnote marks"});
  CHECK(read(weeks(text_cell("1,250")), {.decimal_mark = ','}).values == Numbers{7, 1.25, 9});

  Workbook uncomputed = weeks("<c><f>B2+1</f><v>0</v></c>");
  uncomputed.calculation = "<calcPr fullCalcOnLoad=\"1\"/>";
  CHECK_ERROR("a formula with no saved value", read(uncomputed));

  Workbook merged = weeks("<c/>");
  merged.after_rows = "<mergeCells><mergeCell ref=\"B2:B3\"/></mergeCells>";
  CHECK(read(merged).values == Numbers{7, 9});
}

TEST_CASE("hidden rows are read with a remark, or left out") {
  Workbook book = weeks();
  book.row_to_hide = book.rows[3];
  CHECK(read(book).values == Numbers{7, 8, 9});
  CHECK(read(book).understood == Has{"skip_hidden"});
  CHECK(read(book, {.skip_hidden = true}).values == Numbers{7, 8});
}

/// The cases 7, 8 and 9 on three days, as a spreadsheet counts them.
Workbook on_days(int first, int second, int third) {
  return {{text_cell("Period") + text_cell("Cases"), number_cell(first, 1) + number_cell(7),
           number_cell(second, 1) + number_cell(8), number_cell(third, 1) + number_cell(9)}};
}

TEST_CASE("a date is read as its format shows it") {
  Workbook month_ends = on_days(44592, 44620, 44651);  // from 2022-01-31
  month_ends.format = 17;
  CHECK(read(month_ends).start_date == "2022-01-01");
  month_ends.format = 170;
  for (const std::string code : {"mm/yyyy", "[$-409]mmmm\\ yy;@", "&quot;end of &quot;mmm"}) {
    month_ends.format_code = code;
    CHECK(read(month_ends).times == Numbers{0, 31, 59});
  }
  month_ends.format_code = "dd/mm/yyyy";
  CHECK(read(month_ends).times == Numbers{0, 28, 59});

  CHECK(read(on_days(1, 59, 61)).start_date == "1900-01-01");
  CHECK(read(on_days(1, 59, 61)).times == Numbers{0, 58, 59});
  CHECK_ERROR("1900-02-29", read(on_days(59, 60, 61)));

  Workbook extended = weeks();
  extended.plain_style =
      "<mc:AlternateContent><mc:Choice><xf numFmtId=\"14\"/></mc:Choice><mc:Fallback>"
      "<xf numFmtId=\"0\"/></mc:Fallback></mc:AlternateContent>";
  CHECK(read(extended).start_date == "2022-01-03");
  CHECK(read(extended).values == Numbers{7, 8, 9});
}

TEST_CASE("a number is read as the sheet shows it, unless that is ambiguous") {
  CHECK(read(weeks("<c><v>7.000000000000001</v></c>")).values == Numbers{7, 7, 9});
  CHECK(read(weeks("<c><v>0.14285714285714285</v></c>")).values[1] == 1.0 / 7);
  CHECK_ERROR("it may be 1.25 or 1250", read(weeks(text_cell("1.250"))));
  CHECK(read(weeks(text_cell("1.250")), {.decimal_mark = ','}).values[1] == 1250);
  CHECK(read(weeks(text_cell("1.250")), {.decimal_mark = '.'}).values[1] == 1.25);
}

TEST_CASE("a merge shows its top left cell alone") {
  Workbook hidden = weeks();
  hidden.after_rows = "<mergeCells><mergeCell ref=\"B2:B3\"/></mergeCells>";
  CHECK(read(hidden).values == Numbers{7, 9});

  Workbook wide = weeks();
  wide.rows[0] += text_cell("Region") + text_cell("District");
  wide.rows[1] += text_cell("Lake") + text_cell("left over");
  wide.after_rows = "<mergeCells><mergeCell ref=\"C2:D4\"/></mergeCells>";
  CHECK(read(wide, {.where = {{"District", "Lake"}}}).values == Numbers{7, 8, 9});
}

}  // namespace workbook_test
