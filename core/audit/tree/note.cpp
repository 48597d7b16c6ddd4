#include "core/audit/tree/note.hpp"

#include "core/base/checks.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"
#include "core/formats/lines.hpp"

#include <fmt/core.h>
#include <sodium.h>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr char ed25519 = '\x01';
constexpr std::string_view signatureMark = "— ";

/// The one extension line: the id of the tree's first entry, where that is not 1.
constexpr std::string_view firstEventMark = "first-event ";

std::string_view asText(Bytes bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

std::string paddedBase64(std::string_view bytes) {
    std::string text = toBase64(bytes, Base64::standard);
    return text.append((4 - (text.size() % 4)) % 4, '=');
}

Error malformedNote(const std::string& why) {
    return {ErrorCode::invalidInput, why};
}

/// Guessing a code page is safe here: a wrong guess cannot give a valid signature.
std::string noteText(std::string_view bytes) {
    return withUnixLineEnds(decodeText(bytes, isLegacyText(bytes) ? "windows-1252" : ""));
}

std::vector<std::string> filledLines(std::string_view text) {
    std::vector<std::string> lines;
    for (const std::string& line : split(text, "\n")) {
        if (!trim(line).empty()) {
            lines.emplace_back(trim(line));
        }
    }
    return lines;
}

std::string onlyLine(std::string_view bytes) {
    const std::vector<std::string> lines = filledLines(noteText(bytes));
    if (lines.size() != 1) {
        throw malformedNote(lines.empty() ? "it is empty" : "it has more than one line");
    }
    return lines.front();
}

bool isOriginName(std::string_view name) {
    const auto allowed = [](char byte) { return byte > ' ' && byte <= '~' && byte != '+'; };
    return !name.empty() && name.size() <= limits::text && std::ranges::all_of(name, allowed);
}

struct KeyParts {
    std::string name;
    std::string id;
    std::string key;
};

KeyParts splitKey(std::string_view text) {
    const auto first = text.find('+');
    const auto second = first == std::string_view::npos ? first : text.find('+', first + 1);
    if (second == std::string_view::npos || !isOriginName(text.substr(0, first))) {
        throw malformedNote("it must have the form NAME+ID+KEY");
    }
    const std::string key = fromBase64(text.substr(second + 1)).value_or("");
    if (key.size() != 1 + crypto_sign_SEEDBYTES || key.front() != ed25519) {
        throw malformedNote("its last part is not an Ed25519 key in base64");
    }
    return {std::string(text.substr(0, first)), lowerAscii(text.substr(first + 1, second - first - 1)), key.substr(1)};
}

void requireKeyId(const KeyParts& parts, const VerifierKey& key) {
    if (parts.id != toHex(asBytes(key.id()))) {
        throw malformedNote("its id does not fit its name and key, so one of them is mistyped");
    }
}

std::string joinKey(const VerifierKey& owner, Bytes key) {
    return fmt::format("{}+{}+{}", owner.name, toHex(asBytes(owner.id())),
                       paddedBase64(ed25519 + std::string(asText(key))));
}

std::int64_t readCount(std::string_view text, std::int64_t least, const std::string& what) {
    const auto number = parseInteger(text);
    if (!number || *number < least || *number > merkle::largestTree || std::to_string(*number) != text) {
        throw malformedNote(what);
    }
    return *number;
}

} // namespace

VerifierKey VerifierKey::parse(std::string_view bytes) {
    const std::string line = onlyLine(bytes);
    if (line.starts_with(SigningKey::marker)) {
        throw malformedNote("it is the signing key, which must stay secret. Use the one that audit keygen printed");
    }
    const KeyParts parts = splitKey(line);
    VerifierKey key{.name = parts.name};
    std::ranges::copy(parts.key, key.publicKey.begin());
    requireKeyId(parts, key);
    return key;
}

std::string VerifierKey::text() const {
    return joinKey(*this, publicKey);
}

std::string VerifierKey::id() const {
    return std::string(asText(sha256(name + '\n' + ed25519 + std::string(asText(publicKey)))).substr(0, 4));
}

SigningKey::SigningKey(std::string name, std::string_view seed) : verifier_{.name = std::move(name)} {
    crypto_sign_seed_keypair(verifier_.publicKey.data(), secret_.data(), asBytes(seed).data());
}

SigningKey SigningKey::generate(const std::string& origin) {
    if (!isOriginName(origin)) {
        throw invalidField("origin",
                           "must be 1 to 255 ASCII characters without spaces or +, such as example.com/audit");
    }
    return {origin, randomBytes(crypto_sign_SEEDBYTES)};
}

SigningKey SigningKey::parse(std::string_view bytes) {
    const std::string line = onlyLine(bytes);
    if (!line.starts_with(marker)) {
        throw malformedNote(fmt::format("it does not start with {}, as the file of audit keygen does", marker));
    }
    const KeyParts parts = splitKey(std::string_view(line).substr(marker.size()));
    SigningKey key(parts.name, parts.key);
    requireKeyId(parts, key.verifier());
    return key;
}

std::string SigningKey::secretText() const {
    return std::string(marker) + joinKey(verifier_, std::span(secret_).first(crypto_sign_SEEDBYTES));
}

std::string SigningKey::sign(std::string_view message) const {
    std::array<std::uint8_t, crypto_sign_BYTES> signature{};
    crypto_sign_detached(signature.data(), nullptr, asBytes(message).data(), message.size(), secret_.data());
    return std::string(asText(signature));
}

SignedCheckpoint SignedCheckpoint::sign(const SigningKey& key, const merkle::Head& tree, EventId firstId) {
    std::vector lines{key.verifier().name, std::to_string(tree.size), paddedBase64(asText(tree.root))};
    if (firstId > 1) {
        lines.push_back(fmt::format("{}{}", firstEventMark, firstId));
    }
    SignedCheckpoint checkpoint;
    checkpoint.readBody(lines);
    checkpoint.signatures_.push_back({key.verifier().name, key.verifier().id() + key.sign(checkpoint.body_)});
    return checkpoint;
}

void SignedCheckpoint::readBody(const std::vector<std::string>& lines) {
    if (lines.size() < 3) {
        throw malformedNote("it must start with three lines: the origin, the size and the root hash");
    }
    origin_ = lines[0];
    tree_.size = readCount(lines[1], 0, "its second line is not the size of a tree");
    const std::string root = fromBase64(lines[2]).value_or("");
    if (root.size() != tree_.root.size()) {
        throw malformedNote("its third line is not a SHA-256 hash in base64");
    }
    std::ranges::copy(root, tree_.root.begin());
    for (const std::string& line : std::span(lines).subspan(3)) {
        if (line.starts_with(firstEventMark)) {
            firstId_ = readCount(line.substr(firstEventMark.size()), 1, "its first-event is not an event's id");
        }
    }
    body_ = join(lines, "\n") + "\n";
}

SignedCheckpoint SignedCheckpoint::parse(std::string_view bytes) {
    std::string text = noteText(bytes);
    if (trim(text).starts_with('{') && trim(text).ends_with('}')) {
        text = std::string(Json::parse(text)["checkpoint"].text());
        if (text.empty()) {
            throw malformedNote("it has no signature. Signed ones come from audit checkpoint --sign");
        }
    }
    const std::vector<std::string> lines = filledLines(text);
    const auto isSignature = [](const std::string& line) { return line.starts_with(signatureMark); };
    const auto firstSignature = std::ranges::find_if(lines, isSignature);
    SignedCheckpoint checkpoint;
    checkpoint.readBody({lines.begin(), firstSignature});
    if (firstSignature == lines.end()) {
        throw malformedNote("it has no line with a signature, which starts with the dash U+2014");
    }
    for (const std::string& line : std::span(firstSignature, lines.end())) {
        const std::vector<std::string> words = split(line, " ");
        const auto signature = isSignature(line) && words.size() == 3 ? fromBase64(words[2]) : std::nullopt;
        if (!signature) {
            throw malformedNote("after its first signature, each line must be a dash, a name and base64");
        }
        checkpoint.signatures_.push_back({words[1], *signature});
    }
    return checkpoint;
}

bool SignedCheckpoint::isSignedBy(const VerifierKey& key) const {
    const std::string id = key.id();
    const auto namesKey = [&](const Signature& signature) {
        return signature.name == key.name && signature.bytes.starts_with(id);
    };
    const auto isBad = [&](const Signature& signature) {
        return namesKey(signature) &&
               (signature.bytes.size() != id.size() + crypto_sign_BYTES ||
                crypto_sign_verify_detached(asBytes(signature.bytes).subspan(id.size()).data(), asBytes(body_).data(),
                                            body_.size(), key.publicKey.data()) != 0);
    };
    return origin_ == key.name && std::ranges::any_of(signatures_, namesKey) &&
           std::ranges::none_of(signatures_, isBad);
}

std::string SignedCheckpoint::keyId() const {
    const auto own = std::ranges::find(signatures_, origin_, &Signature::name);
    return own == signatures_.end() ? "" : toHex(asBytes(std::string_view(own->bytes).substr(0, 4)));
}

std::string SignedCheckpoint::text() const {
    std::string note = body_ + "\n";
    for (const Signature& signature : signatures_) {
        note += fmt::format("{}{} {}\n", signatureMark, signature.name, paddedBase64(signature.bytes));
    }
    return note;
}

Json toJson(const SignedCheckpoint& checkpoint) {
    return Json::object({{"origin", checkpoint.origin()},
                         {"signing_key_id", checkpoint.keyId()},
                         {"tree_size", checkpoint.tree().size},
                         {"root_hash", toHex(checkpoint.tree().root)},
                         {"first_id", checkpoint.firstId()},
                         {"last_id", checkpoint.lastId()},
                         {"checkpoint", checkpoint.text()}});
}

} // namespace tenantctl
