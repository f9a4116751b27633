import createClient from "openapi-fetch";
import type { paths } from "./schema.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const { data, error } = await client.POST("/v1/what-if", {
  params: { header: { Prefer: "wait=60" } },
  body: {
    market: "demo-eod",
    netting_set: "demo-acme",
    add: [
      {
        id: "NEW",
        type: "swap",
        index: "EUR-EURIBOR-6M",
        direction: "pay_fixed",
        notional: 20_000_000,
        fixed_rate: 0.029,
        maturity: "10Y",
      },
    ],
  },
});
if (!data || !("incremental" in data)) throw new Error(error?.detail ?? "The job was not done in time.");
console.log(data.incremental.cva);
