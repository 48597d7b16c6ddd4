#include "core/audit/tree/note.hpp"
#include "core/base/text.hpp"
#include "tests/support/catch.hpp"

namespace tenantctl::test {
namespace {

std::string withReplaced(std::string text, std::string_view old, std::string_view replacement) {
    return text.replace(text.find(old), old.size(), replacement);
}

} // namespace

TEST_CASE("keys are spelt as those of Go's sumdb/note", "[note]") {
    // The example key of that package's documentation.
    const auto key =
        SigningKey::parse("PRIVATE+KEY+PeterNeumann+c74f20a3+AYEKFALVFGyNhPJEMzD1QIDr+Y7hfZx09iUvxdXHKDFz");
    CHECK(key.verifier().text() == "PeterNeumann+c74f20a3+ARpc2QcUPDhMQegwxbzhKqiBfsVkmqq/LDE4izWy10TW");
    CHECK(SigningKey::parse(key.secretText()).verifier().publicKey ==
          VerifierKey::parse(key.verifier().text()).publicKey);
}

TEST_CASE("a checkpoint's signature covers every line, and names one key", "[note]") {
    const auto key = SigningKey::generate("example.com/log");
    const std::string text = SignedCheckpoint::sign(key, {7, sha256("root")}, 40).text();
    CHECK(SignedCheckpoint::parse(text).isSignedBy(key.verifier()));
    CHECK(SignedCheckpoint::parse(text).lastId() == 46);
    CHECK_FALSE(SignedCheckpoint::parse(text).isSignedBy(SigningKey::generate("example.com/log").verifier()));
    for (const auto& [old, other] :
         {std::pair("\n7\n", "\n8\n"), {"first-event 40\n", ""}, {"/log\n", "/lag\n"}, {"\n\n", "\nmore\n\n"}}) {
        CHECK_FALSE(SignedCheckpoint::parse(withReplaced(text, old, other)).isSignedBy(key.verifier()));
    }
}

TEST_CASE("a bad signature of our key spoils a note, also beside a good one", "[note]") {
    const auto key = SigningKey::generate("example.com/log");
    const std::string good = SignedCheckpoint::sign(key, {7, sha256("root")}, 1).text();
    const std::string other = SignedCheckpoint::sign(key, {8, sha256("root")}, 1).text();
    const std::string bad = other.substr(other.find("—"));
    CHECK_FALSE(SignedCheckpoint::parse(good + bad).isSignedBy(key.verifier()));
    CHECK_FALSE(SignedCheckpoint::parse(withReplaced(good, "—", bad + "—")).isSignedBy(key.verifier()));

    const std::string namesake = SignedCheckpoint::sign(SigningKey::generate("example.com/log"), {}, 1).text();
    CHECK(SignedCheckpoint::parse(good + namesake.substr(namesake.find("—"))).isSignedBy(key.verifier()));
}

TEST_CASE("a checkpoint survives editors, shells and witnesses", "[note]") {
    const auto key = SigningKey::generate("example.com/log");
    const SignedCheckpoint checkpoint = SignedCheckpoint::sign(key, {7, sha256("root")}, 1);
    const std::string text = checkpoint.text();
    for (const std::string& saved :
         {"\xef\xbb\xbf" + join(split(text, "\n"), " \r\n"), std::string(trim(text)), withReplaced(text, "—", "\x97"),
          text + "— witness AAAAAAAA\n\n", toJson(checkpoint).dump()}) {
        CHECK(SignedCheckpoint::parse(saved).isSignedBy(key.verifier()));
    }
}

TEST_CASE("what is no key is refused without being quoted", "[note]") {
    const auto key = SigningKey::generate("log");
    CHECK(errorOf([&] { VerifierKey::parse(key.secretText()); }) ==
          "it is the signing key, which must stay secret. Use the one that audit keygen printed");
    CHECK(errorOf([&] { SigningKey::parse(withReplaced(key.secretText(), "+log+", "+lag+")); }) ==
          "its id does not fit its name and key, so one of them is mistyped");
    CHECK_THROWS(SigningKey::parse(key.verifier().text()));
    for (const char* origin : {"", "two words", "a+b", "line\n"}) {
        CHECK_THROWS(SigningKey::generate(origin));
    }
}

} // namespace tenantctl::test
