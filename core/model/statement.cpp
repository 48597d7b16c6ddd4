#include "core/model/statement.hpp"

#include "core/base/text.hpp"

namespace tenantctl {

Json toJson(const StatementLine& line) {
    return Json::object({{"meter", line.meter},
                         {"included", line.included ? Json(*line.included) : Json("unlimited")},
                         {"spent", line.spent()},
                         {"from_allowance", line.fromAllowance},
                         {"from_credits", line.fromCredits},
                         {"overage", line.overage},
                         {"excess", line.excess},
                         {"adjusted", line.adjusted},
                         {"uncertain", line.uncertain}});
}

Json toJson(const StatementBody& body) {
    return Json::object({{"plan", body.plan},
                         {"period_start", body.start},
                         {"period_end", body.end},
                         {"final", body.isFinal ? Json(true) : Json()},
                         {"meters", toJson(body.lines)}});
}

StatementBody parseStatementBody(std::string_view text) {
    const Json given = Json::parse(text);
    StatementBody body{.plan = given["plan"].text(),
                       .start = parseInstant(given["period_start"].text()).value_or(Instant{}),
                       .end = parseInstant(given["period_end"].text()).value_or(Instant{}),
                       .isFinal = given["final"] == Json(true)};
    for (const Json& line : given["meters"].items()) {
        const auto units = [&](std::string_view name) { return parseInteger(line[name].text()).value_or(0); };
        body.lines.push_back({line["meter"].text(), parseInteger(line["included"].text()), units("from_allowance"),
                              units("from_credits"), units("overage"), units("excess"), units("adjusted"),
                              units("uncertain")});
    }
    return body;
}

} // namespace tenantctl
