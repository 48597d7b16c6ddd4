#include "cli/output/table.hpp"

#include "core/base/ids.hpp"
#include "core/base/numbers.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

constexpr std::size_t gap = 2;
constexpr std::string_view noValue = "-";

struct Extent {
    std::size_t bytes = 0;
    std::size_t width = 0;
};

/// The longest start of the text that fits in `limit` columns without splitting what reads as one character.
Extent fitting(std::string_view text, std::size_t limit) {
    Extent whole;
    Extent cluster;
    std::int32_t previous = -1;
    std::int32_t breakState = 0;
    for (std::size_t at = 0; at < text.size();) {
        std::int32_t codePoint = 0;
        const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(&text[at]),
                                             static_cast<utf8proc_ssize_t>(text.size() - at), &codePoint);
        if (previous < 0 || utf8proc_grapheme_break_stateful(previous, codePoint, &breakState)) {
            whole = {at, whole.width + cluster.width};
            cluster.width = 0;
        }
        const bool makesEmoji = codePoint == 0xfe0f || (codePoint >= 0x1f1e6 && codePoint <= 0x1f1ff);
        cluster.width = std::max<std::size_t>(cluster.width,
                                              makesEmoji ? 2 : static_cast<std::size_t>(utf8proc_charwidth(codePoint)));
        if (whole.width + cluster.width > limit) {
            return whole;
        }
        previous = codePoint;
        at += length > 0 ? static_cast<std::size_t>(length) : 1;
    }
    return {text.size(), whole.width + cluster.width};
}

bool isFreeText(const Column& column) {
    return column.fit == Fit::shrinks || column.fit == Fit::extra;
}

bool isUuid(std::string_view text) {
    return parseUuid(text).has_value();
}

std::size_t totalWidth(const std::vector<std::size_t>& widths) {
    std::size_t total = 0;
    for (const std::size_t width : widths) {
        total += width > 0 ? width + gap : 0;
    }
    return total - gap;
}

} // namespace

std::size_t displayWidth(std::string_view text) {
    return fitting(text, SIZE_MAX).width;
}

Cell::Cell(std::string_view value, Style look)
    : text(value.empty() ? noValue : printable(value)), style(value.empty() ? Style::dim : look) {}

Table::Table(const Stream& out, std::vector<Column> columns)
    : out_(out), columns_(std::move(columns)), widths_(columns_.size()) {
    std::ranges::transform(columns_, widths_.begin(), [](const Column& column) { return column.title.size(); });
}

std::string Table::textOf(const Row& row, std::size_t index) const {
    return columns_[index].groupsDigits && out_.isTerminal() ? withGroupedDigits(row[index].text) : row[index].text;
}

void Table::measure(const Row& row) {
    longestRow_ = std::max(longestRow_, row.size());
    for (std::size_t index = 0; index < row.size(); ++index) {
        widths_[index] = std::max(widths_[index], displayWidth(textOf(row, index)));
    }
}

/// Free text is first cut to a length that still reads well, then columns are dropped, then text is cut further.
std::vector<std::size_t> Table::layout() const {
    std::vector<std::size_t> widths = widths_;
    for (std::size_t index = longestRow_; longestRow_ > 0 && index < widths.size(); ++index) {
        widths[index] = 0;
    }
    const std::size_t room = out_.width().value_or(SIZE_MAX);
    const auto capped = [&](std::size_t cap) {
        std::vector<std::size_t> trial = widths;
        for (std::size_t index = 0; index < trial.size(); ++index) {
            trial[index] = isFreeText(columns_[index]) ? std::min(trial[index], cap) : trial[index];
        }
        return trial;
    };
    constexpr std::size_t readable = 18;
    constexpr std::size_t narrowest = 7;
    for (std::size_t index = widths.size(); index-- > 0;) {
        // Once the header is out, the columns stay the same.
        const bool drop = dropped_.empty() ? totalWidth(capped(readable)) > room : dropped_[index];
        widths[index] =
            drop && (columns_[index].fit == Fit::droppable || columns_[index].fit == Fit::extra) ? 0 : widths[index];
    }
    std::size_t cap = std::ranges::max(widths);
    while (cap > narrowest && totalWidth(capped(cap)) > room) {
        --cap;
    }
    return capped(cap);
}

void Table::appendLine(std::string& text, const Row& row, const std::vector<std::size_t>& widths) const {
    std::size_t padding = 0;
    for (std::size_t index = 0; index < row.size(); ++index) {
        if (widths[index] == 0) {
            continue;
        }
        std::string shown = textOf(row, index);
        if (isFreeText(columns_[index]) && displayWidth(shown) > widths[index] && !isUuid(shown)) {
            shown = shown.substr(0, fitting(shown, widths[index] - 1).bytes) + "…";
        }
        text.append(padding, ' ').append(out_.paint(row[index].style, shown));
        padding = widths[index] - std::min(widths[index], displayWidth(shown)) + gap;
    }
    text += '\n';
}

void Table::print(const std::vector<Row>& rows) {
    if (rows.empty()) {
        return;
    }
    const std::vector<std::size_t> widths = layout();
    std::string text;
    if (dropped_.empty()) {
        Row header;
        for (std::size_t index = 0; index < columns_.size(); ++index) {
            header.emplace_back(columns_[index].title, Style::bold);
            dropped_.push_back(widths[index] == 0 && index < longestRow_);
        }
        appendLine(text, header, widths);
    }
    for (const Row& row : rows) {
        appendLine(text, row, widths);
    }
    out_.write(text);
}

void Table::measureAndPrint(const std::vector<Row>& rows) {
    for (const Row& row : rows) {
        measure(row);
    }
    print(rows);
}

bool Table::hasDropped() const {
    return std::ranges::find(dropped_, true) != dropped_.end();
}

void printDetails(const Stream& out, const std::vector<std::pair<std::string_view, Cell>>& details) {
    std::size_t widest = 0;
    for (const auto& [label, value] : details) {
        widest = std::max(widest, value.style == Style::dim ? 0 : label.size());
    }
    std::string text;
    for (const auto& [label, value] : details) {
        if (value.style != Style::dim) {
            text += out.paint(Style::dim, fmt::format("{:{}}", label, widest + gap)) +
                    out.paint(value.style, value.text) + "\n";
        }
    }
    out.write(text);
}

std::string countText(const Stream& out, std::int64_t count) {
    return out.isTerminal() ? withGroupedDigits(std::to_string(count)) : std::to_string(count);
}

std::string exactTime(std::optional<Instant> instant) {
    return instant ? formatInstant(*instant).substr(0, 19).replace(10, 1, " ") : "";
}

std::string shortTime(std::optional<Instant> instant) {
    return exactTime(instant).substr(0, 16);
}

std::string zonedTime(std::optional<Instant> instant) {
    return instant ? shortTime(instant) + " UTC" : "";
}

std::string shortDate(std::optional<Instant> instant) {
    return shortTime(instant).substr(0, 10);
}

} // namespace tenantctl::cli
