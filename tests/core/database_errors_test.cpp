#include "core/store/postgres/failure.hpp"
#include "core/store/postgres/postgres_store.hpp"
#include "tests/support/harness.hpp"

#include <string>
#include <utility>
#include <vector>

namespace tenantctl::test {

TEST_CASE("a pooler that is full is told from one that is away", "[core][errors]") {
    using postgres::Failure;
    for (const char* said : {"FATAL:  Max client connections reached",
                             "FATAL:  MaxClientsInSessionMode: max clients reached - in Session mode",
                             "FATAL:  no more connections allowed (max_client_conn)"}) {
        CHECK(postgres::connectionFailure(said).kind() == Failure::Kind::full);
    }
    CHECK(postgres::connectionFailure("Connection refused").kind() == Failure::Kind::unreachable);
}

TEST_CASE("every state that libpqxx has a class for keeps its meaning, and costs no connection", "[core][errors]") {
    postgres::PostgresStore store(databaseUrl(), 2);
    const auto raise = [&](const std::string& state) {
        int tries = 0;
        const std::string error = errorOf([&] {
            store.transact(postgres::Access::read, Pace::normal, [&](postgres::Connection& db) {
                ++tries;
                db.runScript("DO $$ BEGIN RAISE 'the cause' USING ERRCODE = '" + state + "'; END $$");
            });
        });
        return error + (tries > 1 ? ", retried" : "");
    };
    const std::vector<std::pair<std::string, std::string>> meanings{
        {"42501", "the database role lacks a privilege: the cause"},
        {"53000 53100 53200 53300", "the database cannot do this: the cause"},
        {"23505 40000 40001 40P01", "the change kept colliding with others: the cause, retried"},
        {"42P01", "the database has no tenantctl schema yet: the cause"},
        {"0A000 22012 23000 23001 23502 23503 23514 24000 26000 34000 42601 42703 42883 P0000 P0001 P0002 P0003",
         "the database refused a statement: the cause"}};
    for (const auto& [states, meaning] : meanings) {
        for (const std::string& state : split(states, " ")) {
            INFO(state);
            CHECK(raise(state) == meaning);
        }
    }
    CHECK(store.connections().lost == 0);
}

} // namespace tenantctl::test
