#include "core/embedded.hpp"
#include "serve/handlers/handlers.hpp"

namespace tenantctl {

Response handlers::health(const Call& /*call*/) {
    return json(200, Json::object({{"status", "ok"}}));
}

void handlers::readiness(const SharedCall& call) {
    call->parts().readiness.ask(
        [call](const std::optional<Error>& trouble) { trouble ? call->fail(*trouble) : call->respond(health(*call)); });
}

Response handlers::openApi(const Call& /*call*/) {
    return {.body = std::string(embeddedOpenApi().front().text), .contentType = "application/yaml"};
}

Response handlers::metrics(const Call& call) {
    return {.body = call.parts().metrics.render(call.parts()),
            .contentType = "text/plain; version=0.0.4; charset=utf-8"};
}

} // namespace tenantctl
