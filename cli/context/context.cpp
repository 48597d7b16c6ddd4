#include "cli/context/context.hpp"

#include "cli/context/likely_mistakes.hpp"
#include "core/tenants/tenants.hpp"

#include <pwd.h>
#include <unistd.h>

namespace tenantctl::cli {
namespace {

std::string systemUser() {
    const passwd* entry = ::getpwuid(::getuid());
    return entry != nullptr ? repairUtf8(entry->pw_name) : std::to_string(::getuid());
}

} // namespace

void warnOn(Messages& messages, bool asJson, std::string_view text) {
    asJson ? messages.raw(printableJson(Json::object({{"warning", text}}).dump()) + "\n") : messages.warn(text);
}

const Settings& Context::settingsWithoutWarnings() {
    return settings_ ? *settings_ : settings_.emplace(arguments_.single());
}

const Settings& Context::settings() {
    if (!settings_) {
        for (const std::string& warning : settingsWithoutWarnings().warnings()) {
            warn(warning);
        }
    }
    return *settings_;
}

Database& Context::database() {
    return database_ ? *database_ : database_.emplace(settings());
}

const Registry& Context::registry() {
    if (!registry_) {
        registry_.emplace(database().store(), clock_);
        warnOfNearMisses(*this); // Before a change can make a slip known.
    }
    return *registry_;
}

KeyHasher& Context::hasher() {
    if (hasher_) {
        return *hasher_;
    }
    const KeyHasher::Options options = database().hasherOptions();
    if (const auto warning = weakCostWarning(options.cost)) {
        warn(*warning);
    }
    return hasher_.emplace(options);
}

const Actor& Context::actor() {
    if (actor_) {
        return *actor_;
    }
    const char* sudoUser = std::getenv("SUDO_USER");
    const bool viaSudo = sudoUser != nullptr && *sudoUser != '\0';
    const std::string user = viaSudo ? sudoUser : systemUser();
    const std::string name = settings().text("operator").empty() ? user : settings().text("operator");
    Checks checks;
    checks.text("the operator's name", name);
    checks.text("SUDO_USER", user);
    checks.finish();
    // The account stays on record beside any name that is claimed.
    return actor_.emplace(Actor{
        .id = name, .type = "operator", .caller = "os:" + systemUser() + (viaSudo ? " (sudo by " + user + ")" : "")});
}

Tenant Context::tenant(const View& view) const {
    return resolveTenant(view, arguments_.text("TENANT"));
}

std::optional<TenantId> Context::tenantIdIfGiven() {
    return arguments_.has("TENANT") ? std::optional(read([&](const View& view) { return tenant(view).id; }))
                                    : std::nullopt;
}

const Stream& Context::out() {
    if (out_.isTerminal()) {
        messages_.clearProgress();
    }
    return out_;
}

void Context::print(const Json& value) {
    out().write(printableJson(value.dump()) + "\n");
}

void Context::report(const Json& result, std::string_view done) {
    wantsJson() ? print(result) : messages_.done(done);
}

void Context::warn(std::string_view text) {
    warnOn(messages_, wantsJson(), text);
}

void Context::reveal(const std::string& secret, const Json& result) {
    if (revealed_) {
        return; // The transaction is being tried again, with the same secret.
    }
    if (!writeAll(out().descriptor(), (wantsJson() ? printableJson(result.dump()) : secret) + "\n")) {
        throw Error(ErrorCode::internal, systemError(ErrorCode::internal, "write the new secret to stdout").what(),
                    "Nothing was issued or changed.");
    }
    revealed_ = true;
}

bool Context::canAsk() const {
    return ::isatty(STDIN_FILENO) == 1 && messages_.stream().isTerminal();
}

void Context::confirm(const std::string& question, const std::string& word) {
    if (arguments_.has("yes")) {
        return;
    }
    if (!canAsk()) {
        throw Error(ErrorCode::invalidInput, "--yes is required when there is no terminal to ask on", question);
    }
    messages_.raw(printable(question) + "\nType " + messages_.stream().paint(Style::bold, word) + " to go on: ");
    if (trim(File::openToRead("-").readSome()) != word) {
        throw Error(ErrorCode::invalidInput, "not confirmed, and nothing was changed");
    }
}

} // namespace tenantctl::cli
