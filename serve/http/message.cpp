#include "serve/http/message.hpp"

#include "core/base/text.hpp"

#include <boost/beast/http/status.hpp>
#include <fmt/chrono.h>

#include <algorithm>
#include <utility>

namespace tenantctl::http {
namespace {

const std::string& dateLine(std::time_t now) {
    thread_local std::time_t formatted = 0;
    thread_local std::string line;
    if (now != formatted) {
        formatted = now;
        line = fmt::format("Date: {:%a, %d %b %Y %H:%M:%S} GMT\r\n", fmt::gmtime(now));
    }
    return line;
}

/// The status line and the date, which are mostly those of the answer before.
const std::string& firstLines(int status) {
    thread_local std::pair<int, std::time_t> formatted;
    thread_local std::string lines;
    if (const std::pair wanted(status, std::time(nullptr)); wanted != formatted) {
        formatted = wanted;
        const auto reason = boost::beast::http::obsolete_reason(static_cast<boost::beast::http::status>(status));
        lines.clear();
        appendAll(lines, "HTTP/1.1 ", std::to_string(status), " ", std::string_view(reason.data(), reason.size()),
                  "\r\n", dateLine(wanted.second));
    }
    return lines;
}

constexpr auto fitsHeader = [](char character) { return character >= ' ' && character <= '~'; };

std::string encodedForHeader(std::string_view value) {
    std::string encoded;
    for (const char character : value) {
        if (fitsHeader(character)) {
            encoded += character;
        } else {
            encoded += fmt::format("%{:02X}", static_cast<unsigned char>(character));
        }
    }
    return encoded;
}

constexpr std::size_t worthKeeping = 4096;

void clearForReuse(std::string& text) {
    text.clear();
    if (text.capacity() > worthKeeping) {
        text.shrink_to_fit();
    }
}

} // namespace

std::optional<std::string_view> Request::header(std::string_view name) const {
    for (const Field& field : fields_) {
        if (field.nameLength == name.size() && equalsIgnoringCase(nameOf(field), name)) {
            return valueOf(field);
        }
    }
    return std::nullopt;
}

std::vector<std::string_view> Request::headers(std::string_view name) const {
    std::vector<std::string_view> values;
    for (const Field& field : fields_) {
        if (equalsIgnoringCase(nameOf(field), name)) {
            values.push_back(valueOf(field));
        }
    }
    return values;
}

void Request::addHeader(std::string_view name, std::string_view value) {
    fields_.push_back({fieldText_.size(), name.size(), value.size()});
    appendAll(fieldText_, name, value);
}

std::string_view Request::path() const {
    std::string_view path = std::string_view(target).substr(0, target.find('?'));
    if (const auto scheme = path.starts_with('/') ? std::string_view::npos : path.find("://");
        scheme != std::string_view::npos) {
        path.remove_prefix(std::min(path.find('/', scheme + 3), path.size()));
    }
    return path;
}

std::string_view Request::query() const {
    const auto mark = target.find('?');
    return mark == std::string::npos ? std::string_view() : std::string_view(target).substr(mark + 1);
}

void Request::clear() {
    for (std::string* text : {&method, &target, &body, &fieldText_}) {
        clearForReuse(*text);
    }
    fields_.clear();
    if (fields_.capacity() * sizeof(Field) > worthKeeping) {
        fields_.shrink_to_fit();
    }
}

Response& Response::set(std::string_view name, std::string_view value) {
    constexpr std::size_t roomForMost = 128;
    headers.reserve(roomForMost);
    if (std::ranges::all_of(value, fitsHeader)) {
        appendAll(headers, name, ": ", value, "\r\n");
    } else {
        appendAll(headers, name, ": ", encodedForHeader(value), "\r\n");
    }
    return *this;
}

void Response::clear() {
    const Response fresh;
    status = fresh.status;
    contentType = fresh.contentType;
    clearForReuse(body);
    clearForReuse(headers);
}

void appendHead(std::string& out, const Response& response, Framing framing) {
    out += firstLines(response.status);
    if (!response.body.empty()) {
        appendAll(out, "Content-Type: ", response.contentType, "\r\n");
    }
    if (framing == Framing::chunks) {
        out.append("Transfer-Encoding: chunked\r\n");
    } else if (response.status != 204 && response.status != 304 && framing != Framing::stream) {
        appendAll(out, "Content-Length: ", std::to_string(response.body.size()), "\r\n");
    }
    if (framing != Framing::keepAlive) {
        out.append(framing == Framing::keepAliveHttp10 ? "Connection: keep-alive\r\n" : "Connection: close\r\n");
    }
    appendAll(out, response.headers, "\r\n");
}

} // namespace tenantctl::http
