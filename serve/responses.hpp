#pragma once

#include "core/base/json.hpp"
#include "core/base/page.hpp"
#include "serve/http/message.hpp"

namespace tenantctl {

using http::Response;

Response json(int status, const Json& body);
Response errorResponse(const Error& error);

inline Response noContent() {
    return {.status = 204};
}

inline Response items(Json list, int status = 200) {
    return json(status, Json::object().add("items", std::move(list)));
}

/// Item by item, because a whole page as a tree would take several times the memory of its text. `rest` has
/// further members.
template <class Item, class Cursor> Response page(const Page<Item, Cursor>& found, Json rest = Json::object()) {
    Response response{.body = R"({"items":[)"};
    for (const Item& item : found.items) {
        response.body.append(&item == found.items.data() ? "" : ",").append(toJson(item).dump());
    }
    if (found.next) {
        rest.add("next_cursor", found.next);
    }
    response.body += rest.items().empty() ? "]}" : "]," + rest.dump().substr(1);
    return response;
}

} // namespace tenantctl
