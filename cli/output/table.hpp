#pragma once

#include "cli/output/terminal.hpp"

#include <functional>
#include <vector>

namespace tenantctl::cli {

/// The columns that text takes on a terminal. CJK characters and emoji take two.
std::size_t displayWidth(std::string_view text);

struct Cell {
    /// Control characters are spelt out. Empty text shows as a dash.
    Cell(std::string_view value, Style look = Style::plain);
    Cell(const std::string& value, Style look = Style::plain) : Cell(std::string_view(value), look) {}
    Cell(const char* value, Style look = Style::plain) : Cell(std::string_view(value), look) {}

    std::string text;
    Style style;
};

using Row = std::vector<Cell>;

/// What happens to a column when the terminal is too narrow. Off a terminal nothing is cut or dropped.
enum class Fit : std::uint8_t {
    whole,     ///< Always shown in full: slugs, prefixes, states.
    shrinks,   ///< Free text, which may end in an ellipsis.
    droppable, ///< Shown in full or not at all, the rightmost going first.
    extra,     ///< Free text that is shown only if there is room.
};

struct Column {
    std::string_view title;
    Fit fit = Fit::whole;
    bool groupsDigits = false; ///< Only on a terminal, so that a script reads plain numbers.
};

inline Column countColumn(std::string_view title, Fit fit = Fit::whole) {
    return {title, fit, true};
}

class Table {
public:
    Table(const Stream& out, std::vector<Column> columns);

    /// Widens the columns to fit the row. A row may end early, and a column that no row reaches is left out.
    void measure(const Row& row);

    /// The header comes before the first row. Rows that were measured first are aligned.
    void print(const std::vector<Row>& rows);
    void measureAndPrint(const std::vector<Row>& rows);

    /// Whether what has been printed lacks a column.
    [[nodiscard]] bool hasDropped() const;

private:
    [[nodiscard]] std::string textOf(const Row& row, std::size_t index) const;
    [[nodiscard]] std::vector<std::size_t> layout() const;
    void appendLine(std::string& text, const Row& row, const std::vector<std::size_t>& widths) const;

    const Stream& out_;
    std::vector<Column> columns_;
    std::vector<std::size_t> widths_;
    std::size_t longestRow_ = 0;
    std::vector<bool> dropped_; ///< Empty until the header is printed.
};

/// Labels and values, one pair a line. Pairs without a value are left out.
void printDetails(const Stream& out, const std::vector<std::pair<std::string_view, Cell>>& details);

/// With its digits grouped, on a terminal.
std::string countText(const Stream& out, std::int64_t count);

// In UTC, and empty if there is none.
std::string exactTime(std::optional<Instant> instant);
std::string shortTime(std::optional<Instant> instant);
std::string zonedTime(std::optional<Instant> instant);
std::string shortDate(std::optional<Instant> instant);

} // namespace tenantctl::cli
