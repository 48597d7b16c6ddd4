#include "cli/output/chain_view.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

std::string_view headlineOf(Objection objection) {
    switch (objection) {
    case Objection::notVouchedFor:
        return "The checkpoint vouches for no event here: ";
    case Objection::needsArchive:
        return "Pruned events could not be checked: ";
    case Objection::looksPartial:
    case Objection::looksFiltered:
        return "This is not the whole chain: ";
    case Objection::broken:
        break;
    }
    return "The chain is broken: ";
}

std::string listOfRanges(const std::vector<EventRange>& ranges) {
    std::vector<std::string> parts(ranges.size());
    std::ranges::transform(ranges, parts.begin(), [](const EventRange& range) { return describe(range); });
    return join(parts, ", ");
}

std::string vouchingText(const Vouching& vouching, EventId lastId) {
    if (vouching.range.count() <= 0) {
        return "The checkpoint is of an empty log, so there is nothing for it to vouch for.\n";
    }
    std::string text = fmt::format("The checkpoint vouches for {}{} {}.\n", plural(vouching.events, "event"),
                                   vouching.erased > 0 ? " among" : ":", describe(vouching.range));
    if (vouching.pruned.count() > 0) {
        text += fmt::format("It cannot vouch for the pruned {}.\n", describe(vouching.pruned));
    }
    if (vouching.erased > 0) {
        constexpr std::size_t mostShown = 8;
        std::vector<EventRange> shown = vouching.firstErased;
        shown.resize(std::min(shown.size(), mostShown));
        text += fmt::format(
            "Erased since it was taken, and so not vouched for: {}{}.\n", listOfRanges(shown),
            vouching.firstErased.size() > mostShown ? fmt::format(" and more, {} in all", vouching.erased) : "");
    }
    if (vouching.beforeErasure.count() > 0) {
        text +=
            fmt::format("For {} it holds only if that erasure was genuine. A signed checkpoint has no such limit.\n",
                        describe(vouching.beforeErasure));
    }
    if (lastId > vouching.id) {
        text += fmt::format("It is older than {}.\n", describe(EventRange{vouching.id + 1, lastId}));
    }
    return text;
}

std::string erasedText(const ChainReport& report) {
    if (report.erased == 0) {
        return {};
    }
    const std::string erased = "Erased: " + plural(report.erased, "event");
    return report.erasedElsewhere == 0
               ? erased + ", as the log records.\n"
               : fmt::format("{}. For {} of them the record of that is not here, and was not checked.\n", erased,
                             report.erasedElsewhere);
}

} // namespace

void printChainReport(const Stream& out, const ChainReport& report) {
    if (const auto& broken = report.broken) {
        out.write(out.paint(Style::red, headlineOf(broken->objection)) + printable(broken->message) + ".\n" +
                  (broken->hint.empty() ? "" : printableLines(broken->hint) + "\n"));
        return;
    }
    if (report.filtered) {
        out.write(
            fmt::format("{}{}.\nThat shows no damage by accident. It does not show that they are genuine, or that none "
                        "was left out.\n",
                        out.paint(Style::green, "Each event fits its own hash: "),
                        plural(report.events - report.erased, "event")) +
            erasedText(report));
        return;
    }
    const std::string range = report.events == 0 ? "" : fmt::format(", from {} to {}", report.firstId, report.last.id);
    std::string text = fmt::format("{}{}{}.\n", out.paint(Style::green, "The chain is intact: "),
                                   plural(report.events, "event"), range);
    text += erasedText(report);
    if (!report.pruned.empty()) {
        text += fmt::format("Pruned, and not checked: {}. To check that too, add --archive FILE.\n",
                            listOfRanges(report.pruned));
    }
    if (report.vouching) {
        text += vouchingText(*report.vouching, report.last.id);
    }
    out.write(text);
}

void printProofReport(const Stream& out, const ProofReport& report, const std::string& origin) {
    if (report.problem) {
        out.write(out.paint(Style::red, "The proof fails: ") + printable(*report.problem) + ".\n");
        return;
    }
    std::string text;
    if (report.events > 0) {
        text += fmt::format("{}{} in the log {}, as signed at size {}.\n", out.paint(Style::green, "Genuine: "),
                            plural(report.events, "event"), origin, report.treeSize);
    }
    if (report.events > 1) {
        text += "That does not show that none was left out.\n";
    }
    if (report.repeats > 0) {
        text += fmt::format("Not counted, as repeats: {}.\n", plural(report.repeats, "proof"));
    }
    if (report.bareHashes > 0) {
        text += fmt::format(
            "Without content, as after a prune or an erasure: {}. Only the hash is shown to be in the log {}.\n",
            plural(report.bareHashes, "event"), origin);
    }
    for (const auto& [older, newer] : report.consistentSizes) {
        text += fmt::format("{}the log {} at size {} extends that at size {}.\n",
                            out.paint(Style::green, "Consistent: "), origin, newer, older);
    }
    out.write(text);
}

} // namespace tenantctl::cli
