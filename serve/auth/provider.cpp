#include "serve/auth/provider.hpp"

#include "core/base/error.hpp"
#include "core/base/files.hpp"
#include "core/base/text.hpp"
#include "core/net/http_client.hpp"
#include "serve/auth/network.hpp"
#include "serve/http/url.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/x509_vfy.h>

#include <memory>

namespace tenantctl {
namespace {

http::Url fetchableUrl(const std::string& field, const std::string& text, bool allowHttp) {
    const auto url = http::Url::parse(text);
    if (!url) {
        throw invalidField(field, "must be an https URL, not " + quote(text));
    }
    if (!url->secure && !allowHttp && !isLoopbackHost(url->host)) {
        throw invalidField(field, "must use https; on a network that you trust, set oidc.allow_http");
    }
    return *url;
}

Json fetchJson(HttpClient& client, const std::string& address, const OidcOptions& options) {
    const http::Url url = fetchableUrl("the provider's address", address, options.allowHttp);
    try {
        if (url.secure) {
            options.checkCaFile();
        }
        const HttpAnswer answer =
            client.send({.url = (url.secure ? "https://" : "http://") + url.authority + url.target,
                         .headers = {{"Accept", "application/json"}},
                         .caFile = options.caFile,
                         // Plain http is allowed on loopback only because it never leaves the machine.
                         .mayUseProxy = url.secure || !isLoopbackHost(url.host)});
        if (answer.status != 200) {
            throw Error(ErrorCode::unavailable, fmt::format("the answer is {}", answer.status));
        }
        return Json::parse(answer.body);
    } catch (const Error& error) {
        throw Error(ErrorCode::unavailable,
                    fmt::format("cannot fetch {}{}: {}", url.authority, url.target, error.what()));
    }
}

} // namespace

void OidcOptions::check() const {
    if (rules.audience.empty()) {
        throw invalidField("oidc.audience",
                           "is required with oidc.issuer: without it, a token for any service would do");
    }
    fetchableUrl(jwksUrl.empty() ? "oidc.issuer" : "oidc.jwks_url", jwksUrl.empty() ? rules.issuer : jwksUrl,
                 allowHttp);
}

void OidcOptions::checkCaFile() const {
    if (caFile.empty()) {
        return;
    }
    try {
        File::openToRead(caFile).readSome();
    } catch (const Error& error) {
        throw invalidField("oidc.ca_file", std::string("is of no use: ") + error.what());
    }
    const std::unique_ptr<X509_STORE, decltype(&X509_STORE_free)> store(X509_STORE_new(), X509_STORE_free);
    const bool loaded = store && X509_STORE_load_file(store.get(), caFile.c_str()) == 1;
    ERR_clear_error();
    if (!loaded) {
        throw invalidField("oidc.ca_file", "is of no use: " + caFile + " does not hold PEM certificates");
    }
}

Json fetchKeySet(const OidcOptions& options) {
    HttpClient client; // A new one each time, which reads the authorities again.
    if (!options.jwksUrl.empty()) {
        return fetchJson(client, options.jwksUrl, options);
    }
    const std::string& issuer = options.rules.issuer;
    const Json discovery = fetchJson(
        client, issuer.substr(0, issuer.find_last_not_of('/') + 1) + "/.well-known/openid-configuration", options);
    if (discovery["issuer"] != Json(issuer)) {
        throw Error(ErrorCode::unavailable,
                    "its discovery document names the issuer " + quote(discovery["issuer"].text()));
    }
    return fetchJson(client, discovery["jwks_uri"].text(), options);
}

} // namespace tenantctl
