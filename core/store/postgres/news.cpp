#include "core/store/postgres/news.hpp"

#include "core/base/json.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

/// A kind from a later release may mean anything.
std::vector<Notice> parseNotices(std::string_view text) {
    std::vector<Notice> notices;
    const Json list = Json::parse(text);
    for (const Json& item : list.items()) {
        Notice& notice = notices.emplace_back();
        notice.kind = parseEnum<Stale>(item["kind"].text()).value_or(Stale::everything);
        std::ranges::transform(item["names"].items(), std::back_inserter(notice.names), &Json::text);
    }
    return notices;
}

} // namespace

void abandonStandby(Connection& db) {
    db.abandon("the database is a standby, which may not have seen a revocation yet");
}

StoreNews readNews(Connection& db, const StoreVersion& seen, std::string_view settings) {
    const auto read = [&](Row& row) {
        StoreNews news{
            .version = {.head = {row.integer(), row.digest()}, .manualEdits = row.integer(), .notices = row.integer()}};
        const std::string_view notices = row.view();
        const bool whole = !notices.empty() && news.version.manualEdits == seen.manualEdits;
        news.notices = whole ? parseNotices(notices) : std::vector{Notice{Stale::everything}};
        return news;
    };
    auto news = db.selectFirst({fmt::format("{}SELECT * FROM tenantctl.news_after({}, {}, {})", settings, seen.head.id,
                                            db.literal(seen.head.hash), seen.notices)},
                               read);
    if (!news) {
        abandonStandby(db);
    }
    return std::move(*news);
}

} // namespace tenantctl::postgres
