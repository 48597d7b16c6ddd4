// Asks OpenFeature's own provider about the flags on stdin, and prints what its SDK makes of each.
import process from "node:process";
import { json } from "node:stream/consumers";
import { OFREPProvider } from "@openfeature/ofrep-provider";
import { OpenFeature } from "@openfeature/server-sdk";

const { baseUrl, token, questions } = await json(process.stdin);
await OpenFeature.setProviderAndWait(new OFREPProvider({ baseUrl, headers: [["Authorization", `Bearer ${token}`]] }));
const client = OpenFeature.getClient();
const methods = {
  boolean: "getBooleanDetails",
  number: "getNumberDetails",
  string: "getStringDetails",
  object: "getObjectDetails",
};

const answers = [];
for (const { tenant, flag, fallback } of questions) {
  const { value, errorCode } = await client[methods[typeof fallback]](flag, fallback, { targetingKey: tenant });
  answers.push(errorCode ?? value);
}
process.stdout.write(JSON.stringify(answers));
await OpenFeature.close();
