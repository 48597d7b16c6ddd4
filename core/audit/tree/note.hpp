#pragma once

#include "core/audit/tree/merkle.hpp"
#include "core/base/json.hpp"

#include <string>
#include <string_view>
#include <vector>

// Keys and checkpoints in the C2SP formats `signed-note` and `tlog-checkpoint`. The readers take a file's bytes in any
// Unicode encoding and with any line ends. Their errors never quote what they were given, which may be a secret.

namespace tenantctl {

/// `NAME+ID+KEY`: public, and all that an outsider needs.
struct VerifierKey {
    std::string name;
    std::array<std::uint8_t, 32> publicKey{};

    static VerifierKey parse(std::string_view bytes);
    [[nodiscard]] std::string text() const;

    /// The four bytes with which a signature names its key.
    [[nodiscard]] std::string id() const;
};

/// `PRIVATE+KEY+NAME+ID+SEED`, as Go's `sumdb/note` writes it.
class SigningKey {
public:
    static constexpr std::string_view marker = "PRIVATE+KEY+";

    static SigningKey generate(const std::string& origin);
    static SigningKey parse(std::string_view bytes);

    [[nodiscard]] std::string secretText() const;
    [[nodiscard]] const VerifierKey& verifier() const { return verifier_; }
    [[nodiscard]] std::string sign(std::string_view message) const;

private:
    SigningKey(std::string name, std::string_view seed);

    VerifierKey verifier_;
    std::array<std::uint8_t, 64> secret_{};
};

/// A checkpoint as it was read. Nothing in it is to be believed before `isSignedBy`.
class SignedCheckpoint {
public:
    static SignedCheckpoint sign(const SigningKey& key, const merkle::Head& tree, EventId firstId);

    /// Also reads the JSON of `toJson`.
    static SignedCheckpoint parse(std::string_view bytes);

    /// Signatures of other keys, such as a witness's, are passed over. A bad one of this key spoils the note.
    [[nodiscard]] bool isSignedBy(const VerifierKey& key) const;

    [[nodiscard]] const std::string& origin() const { return origin_; }

    /// In hex, of the key whose name is the origin. Empty if no signature has that name.
    [[nodiscard]] std::string keyId() const;

    /// `NAME+ID`, as the verifier key starts.
    [[nodiscard]] std::string keyName() const { return origin_ + "+" + keyId(); }

    [[nodiscard]] const merkle::Head& tree() const { return tree_; }
    [[nodiscard]] EventId firstId() const { return firstId_; }
    [[nodiscard]] EventId lastId() const { return firstId_ + tree_.size - 1; }
    [[nodiscard]] std::string text() const;

private:
    struct Signature {
        std::string name;
        std::string bytes; ///< The key's id, then the signature.
    };

    void readBody(const std::vector<std::string>& lines);

    std::string origin_;
    merkle::Head tree_;
    EventId firstId_ = 1;
    std::string body_;
    std::vector<Signature> signatures_;
};

Json toJson(const SignedCheckpoint& checkpoint);

/// No key or checkpoint is longer, with all the signatures that witnesses may add.
constexpr std::size_t longestNote = 64UL * 1024;

} // namespace tenantctl
