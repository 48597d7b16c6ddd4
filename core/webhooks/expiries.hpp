#pragma once

// A former path, kept for programs that were written against a release.
#include "core/expiry/expiries.hpp"
