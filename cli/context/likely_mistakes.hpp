#pragma once

#include <string>

// Values that are legal, and so are taken as given, but that are probably not what was meant.

namespace tenantctl::cli {

class Context;

/// Looks at the command line alone: a list in one value, and minutes where months are likelier.
void warnOfLikelyMistakes(Context& context);

/// Warns of a `--plan` or `--product` that is nearly a known one. Both are free text, so it is taken as it was typed.
void warnOfNearMisses(Context& context);

void warnOfUndeclared(Context& context, const std::string& meter);

} // namespace tenantctl::cli
