#include "cli/context/import_options.hpp"

namespace tenantctl::cli {

Parameter dryRunOption() {
    return {.name = "dry-run", .help = "Print the plan and change nothing"};
}

std::vector<Parameter> sheetOptions() {
    return {
        dryRunOption(),
        {.name = "map",
         .value = "COLUMN=FIELD",
         .help = "Read one of the file's columns as this field",
         .repeats = true},
        {.name = "ignore",
         .value = "COLUMN",
         .help = "Pass over a column; a final * matches any ending",
         .repeats = true},
        {.name = "map-value",
         .value = "FIELD:OLD=NEW",
         .help = "Read one value of a field as another",
         .repeats = true},
        {.name = "default", .value = "FIELD=VALUE", .help = "The value where a row has none", .repeats = true},
        {.name = "null", .value = "TEXT", .help = "Read this text as an empty cell", .repeats = true},
        {.name = "literal", .value = "FIELD", .help = "Take its cells as written, even NULL or 1E+11", .repeats = true},
        {.name = "date-order", .value = "ORDER", .help = "How to read 03/04/2027", .choices = allNames<DateOrder>()},
        {.name = "encoding", .value = "NAME", .help = "The file's encoding, if not Unicode or Windows-1252"}};
}

ImportOptions importOptions(Context& context) {
    const Arguments& given = context.arguments();
    return {.encoding = given.text("encoding"),
            .dateOrder = parseEnum<DateOrder>(given.text("date-order")),
            .maps = given.all("map"),
            .ignores = given.all("ignore"),
            .valueMaps = given.all("map-value"),
            .defaults = given.all("default"),
            .nulls = given.all("null"),
            .literals = given.all("literal"),
            .slugFrom = given.text("slug-from"),
            .tenantBy = given.text("tenant-by"),
            .hashType = given.text("hash-type"),
            .progress = context.messages().progress(),
            .listSeparator = given.text("list-separator")};
}

} // namespace tenantctl::cli
