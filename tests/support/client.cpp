#include "tests/support/client.hpp"

#include "core/base/error.hpp"
#include "core/base/files.hpp"
#include "core/base/text.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

namespace tenantctl::test {

std::string Reply::outcome() const {
    return std::to_string(status) +
           (json.find("error") != nullptr ? " " + json["error"].text() + ": " + json["message"].text() : "");
}

Client::Client(std::uint16_t port) : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const timeval patience{.tv_sec = 30};
    const int on = 1;
    ::setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    ::setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (::connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        throw systemError(ErrorCode::internal, "connect");
    }
}

Client::~Client() {
    ::close(socket_);
}

void Client::send(std::string_view bytes) const {
    if (!writeAll(socket_, bytes)) {
        throw systemError(ErrorCode::internal, "send");
    }
}

bool Client::receiveMore() {
    std::array<char, 16384> piece{};
    const ssize_t count = TEMP_FAILURE_RETRY(::read(socket_, piece.data(), piece.size()));
    if (count < 0) {
        throw systemError(ErrorCode::internal, "receive");
    }
    buffer_.append(piece.data(), static_cast<std::size_t>(count));
    return count > 0;
}

std::string Client::receiveThrough(std::string_view end) {
    while (buffer_.find(end) == std::string::npos) {
        if (!receiveMore()) {
            return {};
        }
    }
    std::string taken = buffer_.substr(0, buffer_.find(end) + end.size());
    buffer_.erase(0, taken.size());
    return taken;
}

Reply Client::receive(bool hasBody) {
    Reply reply;
    reply.head = receiveThrough("\r\n\r\n");
    for (const std::string& line : split(reply.head, "\r\n")) {
        if (reply.status == 0) {
            reply.status = std::stoi(line.substr(line.find(' ')));
        } else {
            reply.headers[lowerAscii(line.substr(0, line.find(':')))] = trim(line.substr(line.find(':') + 1));
        }
    }
    const std::size_t length =
        hasBody && reply.headers.contains("content-length") ? std::stoul(reply.headers["content-length"]) : 0;
    while (buffer_.size() < length && receiveMore()) {}
    reply.body = buffer_.substr(0, length);
    buffer_.erase(0, length);
    if (length > 0 && reply.headers["content-type"] == "application/json") {
        reply.json = Json::parse(reply.body);
    }
    return reply;
}

} // namespace tenantctl::test
