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

template <class Item, class Cursor> Response page(const Page<Item, Cursor>& found) {
    return json(200, Json::object({{"items", toJson(found.items)}, {"next_cursor", found.next}}));
}

} // namespace tenantctl
