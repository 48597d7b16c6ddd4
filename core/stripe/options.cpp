#include "core/stripe/options.hpp"

#include "core/base/error.hpp"
#include "core/base/files.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::stripe {
namespace {

std::vector<std::string> wordsOfSecretFile(std::string_view setting, const std::string& path) {
    constexpr std::size_t mostBytes = 4096;
    try {
        return split(decodeText(File::openToRead(path).readAll(mostBytes)), " \t\r\n,\"'");
    } catch (const Error& error) {
        throw Error(ErrorCode::invalidInput, fmt::format("{} cannot be used: {}", setting, error.what()));
    }
}

bool isSecretAfter(std::string_view marker, std::string_view word) {
    const auto isPrintable = [](char character) { return character > ' ' && character < '\x7f'; };
    return word.starts_with(marker) && word.size() > marker.size() && std::ranges::all_of(word, isPrintable);
}

} // namespace

void Options::requireSet() const {
    if (!isSet()) {
        throw Error(ErrorCode::conflict, "Stripe is not configured: stripe.api_key_file is not set",
                    "See: man tenantctl-config");
    }
}

ApiKey readApiKey(const Options& options) {
    const std::vector<std::string> words = wordsOfSecretFile("stripe.api_key_file", options.apiKeyFile);
    for (const std::string_view marker : {"sk_live_", "rk_live_", "sk_test_", "rk_test_"}) {
        if (words.size() == 1 && isSecretAfter(marker, words.front())) {
            return {words.front(), marker.ends_with("live_")};
        }
    }
    throw Error(ErrorCode::invalidInput,
                "stripe.api_key_file must hold one key and nothing else, which starts with sk_live_, rk_live_, "
                "sk_test_ or rk_test_");
}

std::vector<std::string> readWebhookSecrets(const Options& options) {
    std::vector<std::string> words = wordsOfSecretFile("stripe.webhook_secret_file", options.webhookSecretFile);
    if (words.empty() || words.size() > 2 ||
        !std::ranges::all_of(words, [](const std::string& word) { return isSecretAfter("whsec_", word); })) {
        throw Error(ErrorCode::invalidInput, "stripe.webhook_secret_file must hold one or two signing secrets and "
                                             "nothing else, each of which starts with whsec_");
    }
    return words;
}

} // namespace tenantctl::stripe
