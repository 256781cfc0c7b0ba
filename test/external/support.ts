/** Writes templates without tripping the linter: each "#{" becomes the dollar sign and brace. */
export const dollars = (text) => text.replaceAll("#{", "$" + "{");

export const file = (name, content) => `files { name: "${name}" content: ${JSON.stringify(content)} }`;

/** A client whose action "ask" sends the RPC "call" to the external service "api". */
export function calling(
  addresses,
  rpc,
  { count = 3, iterations, service = "", ask = "", clients = 1, more = "" } = {},
) {
  return dollars(`
    services { name: "client" count: ${clients} }
    services { name: "api" addresses: ${JSON.stringify([addresses].flat())} ${service} }
    rpc_descriptions { name: "call" client: "client" server: "api" ${rpc} }
    actions { name: "ask" rpc_name: "call" iterations { ${iterations ?? `max_iteration_count: ${count}`} } ${ask} }
    action_lists { name: "client" action_names: "ask" }
    ${more}`);
}

/** A client that repeats the scenario "visit", which sends these RPCs one after another. */
export function visiting(
  addresses,
  rpcs,
  { scenario = "", iterations = "max_iteration_count: 4", set = "", clients = 1, more = "" } = {},
) {
  const names = Object.keys(rpcs);
  const steps = names.map(
    (name, at) => `
      rpc_descriptions { name: "${name}" client: "client" server: "api" fanout_filter: "round_robin" ${rpcs[name]} }
      actions { name: "${name}" rpc_name: "${name}" ${at === 0 ? set : `dependencies: "${names[at - 1]}"`} }`,
  );
  return dollars(`
    services { name: "client" count: ${clients} }
    services { name: "api" addresses: ${JSON.stringify([addresses].flat())} }
    ${steps.join("")}
    actions { name: "arrive" action_list_name: "visit" iterations { ${iterations} } }
    action_lists { name: "client" action_names: "arrive" }
    action_lists { name: "visit" action_names: ${JSON.stringify(names)} scenario { ${scenario} } }
    ${more}`);
}

export const failuresOf = ({ rpc }, name = "call") => Object.fromEntries(rpc(name).failures);
export const statusesOf = ({ rpc }, name = "call") => Object.fromEntries(rpc(name).external.statuses);
