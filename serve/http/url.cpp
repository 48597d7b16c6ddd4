#include "serve/http/url.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <boost/url/encode.hpp>
#include <boost/url/grammar/lut_chars.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/pct_string_view.hpp>
#include <boost/url/url_view.hpp>

#include <algorithm>

namespace tenantctl::http {

std::optional<Url> Url::parse(std::string_view text) {
    const auto url = boost::urls::parse_uri(text);
    if (!url || url->host_address().empty() || (url->scheme() != "http" && url->scheme() != "https")) {
        return std::nullopt;
    }
    const bool secure = url->scheme() == "https";
    const std::string standardPort = secure ? "443" : "80";
    return Url{secure, url->host_address(), url->port().empty() ? standardPort : std::string(url->port()),
               std::string(url->encoded_host_and_port()),
               (url->encoded_path().empty() ? "/" : "") + std::string(url->encoded_target())};
}

std::optional<std::string> percentDecode(std::string_view text) {
    // Boost.URL 1.81 lets a percent sign in the last two places through.
    if (text.substr(text.size() - std::min<std::size_t>(text.size(), 2)).find('%') != std::string_view::npos) {
        return std::nullopt;
    }
    const auto checked = boost::urls::make_pct_string_view(text);
    return checked ? std::optional(checked->decode()) : std::nullopt;
}

std::string encodeListItem(std::string_view text) {
    static constexpr auto kept = boost::urls::grammar::lut_chars(
        [](char character) { return character > ' ' && character <= '~' && character != ',' && character != '%'; });
    return boost::urls::encode(text, kept);
}

std::vector<std::pair<std::string, std::string>> parseQuery(std::string_view query) {
    std::vector<std::pair<std::string, std::string>> parameters;
    for (std::string& pair : split(query, "&")) {
        std::ranges::replace(pair, '+', ' ');
        const std::size_t equals = std::min(pair.find('='), pair.size());
        const auto name = percentDecode(pair.substr(0, equals));
        const auto value = percentDecode(pair.substr(std::min(equals + 1, pair.size())));
        if (!name || !value || !isCleanText(*name) || !isCleanText(*value)) {
            throw invalidField(name.value_or("the query"), "must be percent-encoded UTF-8 without NUL");
        }
        parameters.emplace_back(*name, *value);
    }
    return parameters;
}

} // namespace tenantctl::http
