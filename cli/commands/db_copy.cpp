#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "core/provision/copies.hpp"
#include "core/store/postgres/diagnosis.hpp"

#include <fmt/core.h>

// The commands for a restored copy. Run on the wrong database they do harm, so neither has `--yes`.

namespace tenantctl::cli {
namespace {

/// Returns the database's name, once the operator has typed it.
std::string confirmDatabase(Context& context, std::string_view whatItDoes) {
    std::string name;
    context.database().store().transact(postgres::Access::read, Pace::normal,
                                        [&](postgres::Connection& db) { name = postgres::databaseName(db); });
    const std::string question = fmt::format("{} The database is {}.", whatItDoes, context.database().describe());
    const Arguments& given = context.arguments();
    if (given.has("name")) {
        if (given.text("name") != name) {
            throw Error(
                ErrorCode::invalidInput,
                fmt::format("this database is not named {}, and nothing was changed", quote(given.text("name"))),
                question);
        }
    } else if (context.canAsk()) {
        context.confirm(question, name);
    } else {
        throw Error(ErrorCode::invalidInput, "--name is required when there is no terminal to ask on", question);
    }
    return name;
}

void dbDetachCopy(Context& context) {
    const std::string name = confirmDatabase(
        context,
        "This pauses every webhook, stops the work with Stripe, and revokes every token and API key for good.");
    const DetachedCopy done = detachCopy(context.registry(), context.actor(), name, context.messages().progress());
    context.report(toJson(done),
                   fmt::format("Detached {}: stopped Stripe, paused {}, and revoked {}, {} and {}", quote(name),
                               plural(done.webhooks, "webhook"), plural(done.tokens, "token"),
                               plural(done.userTokens, "user token"), plural(done.keys, "key")));
}

void dbResumeStripe(Context& context) {
    const std::string name = confirmDatabase(
        context, "This lets servers follow Stripe again, and send it the overage that this database has not sent.");
    const bool resumed = context.write([&](Change& change) { return resumeStripe(change, name); });
    context.report(Json::object({{"resumed", resumed}}),
                   resumed ? "Resumed the work with Stripe" : "Unchanged: the work with Stripe is not stopped");
}

Parameter databaseNameOption() {
    return {.name = "name", .value = "DATABASE", .help = "The database's name; needed when there is no terminal"};
}

} // namespace

Command dbDetachCopyCommand() {
    return {.name = "detach-copy",
            .summary = "Make a restored copy safe to use beside the original",
            .details =
                "It pauses every webhook, stops the work with Stripe, and revokes every token, user token and API "
                "key. Run it before a server starts on the copy. If it is interrupted, run it again.",
            .parameters = {databaseNameOption()},
            .examples = {"tenantctl db detach-copy", "tenantctl db detach-copy --name registry_staging"},
            .run = dbDetachCopy};
}

Command dbResumeStripeCommand() {
    return {.name = "resume-stripe",
            .summary = "Let a detached copy work with Stripe again",
            .details =
                "Give its servers a key of Stripe's test mode first, or the copy will bill the original's customers.",
            .parameters = {databaseNameOption()},
            .examples = {"tenantctl db resume-stripe"},
            .run = dbResumeStripe};
}

} // namespace tenantctl::cli
