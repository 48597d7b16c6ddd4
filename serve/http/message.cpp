#include "serve/http/message.hpp"

#include "core/base/text.hpp"

#include <boost/beast/http/status.hpp>
#include <fmt/chrono.h>

#include <algorithm>

namespace tenantctl::http {
namespace {

const std::string& dateLine() {
    thread_local std::time_t formatted = 0;
    thread_local std::string line;
    if (const std::time_t now = std::time(nullptr); now != formatted) {
        formatted = now;
        line = fmt::format("Date: {:%a, %d %b %Y %H:%M:%S} GMT\r\n", fmt::gmtime(now));
    }
    return line;
}

} // namespace

std::optional<std::string_view> Request::valueIfNamed(const Field& field, std::string_view name) const {
    const std::string_view text = fieldText_;
    if (field.nameLength != name.size() || !equalsIgnoringCase(text.substr(field.start, field.nameLength), name)) {
        return std::nullopt;
    }
    return text.substr(field.start + field.nameLength, field.valueLength);
}

std::optional<std::string_view> Request::header(std::string_view name) const {
    for (const Field& field : fields_) {
        if (const auto value = valueIfNamed(field, name)) {
            return value;
        }
    }
    return std::nullopt;
}

std::vector<std::string_view> Request::headers(std::string_view name) const {
    std::vector<std::string_view> values;
    for (const Field& field : fields_) {
        if (const auto value = valueIfNamed(field, name)) {
            values.push_back(*value);
        }
    }
    return values;
}

void Request::addHeader(std::string_view name, std::string_view value) {
    fields_.push_back({fieldText_.size(), name.size(), value.size()});
    fieldText_.append(name).append(value);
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
    constexpr std::size_t worthKeeping = 4096;
    for (std::string* text : {&method, &target, &body, &fieldText_}) {
        text->clear();
        if (text->capacity() > worthKeeping) {
            text->shrink_to_fit();
        }
    }
    fields_.clear();
    if (fields_.capacity() * sizeof(Field) > worthKeeping) {
        fields_.shrink_to_fit();
    }
}

Response& Response::set(std::string_view name, std::string_view value) {
    headers.append(name).append(": ");
    for (const char character : value) {
        if (character >= ' ' && character <= '~') {
            headers += character;
        } else {
            headers += fmt::format("%{:02X}", static_cast<unsigned char>(character));
        }
    }
    headers += "\r\n";
    return *this;
}

void appendHead(std::string& out, const Response& response, Framing framing) {
    const auto reason = boost::beast::http::obsolete_reason(static_cast<boost::beast::http::status>(response.status));
    out.append("HTTP/1.1 ").append(std::to_string(response.status)).append(" ").append(reason.data(), reason.size());
    out.append("\r\n").append(dateLine());
    if (!response.body.empty()) {
        out.append("Content-Type: ").append(response.contentType).append("\r\n");
    }
    if (response.status != 204 && framing != Framing::stream) {
        out.append("Content-Length: ").append(std::to_string(response.body.size())).append("\r\n");
    }
    if (framing != Framing::keepAlive) {
        out.append(framing == Framing::keepAliveHttp10 ? "Connection: keep-alive\r\n" : "Connection: close\r\n");
    }
    out.append(response.headers).append("\r\n");
}

} // namespace tenantctl::http
