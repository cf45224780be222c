/** What a command builds and runs. */
import { before, callsOf, isJob, isRunner, label, reachable, runnersOf, succeeded } from '../facts.mjs'

/** The beans that these descriptors need, or reach through a provider, directly or not. */
function neededBy(site, specs) {
  const namesIn = (spec) => [...(spec.needs ?? []), ...Object.values(spec).flatMap((act) => act?.action?.bean ?? [])]
  const needed = reachable(site, specs.flatMap(namesIn))
  for (const name of needed) reachable(site, namesIn(site.spec.beans.find((spec) => spec.name === name)), needed)
  return needed
}

export const commandRules = {
  *'only the command that was picked runs'({ calls, sites: [root] }) {
    yield* calls
      .filter((call) => isRunner(call) && call.site === root && !runnersOf(root).includes(call.owner))
      .map(label)
  },

  *'a job builds only what its runners need, and what a listener or a lookup asks for'({
    instances,
    requests,
    calls,
    sites: [root],
  }) {
    if (!isJob(root)) return
    const { listeners = [], processors = [] } = root.spec
    const mayHear = ({ on }) => !/^e\d$/.test(on) || requests.some(({ event }) => event === on)
    const asked = requests.flatMap(
      ({ name, what }) => name ?? (what === 'warmUp' ? root.spec.beans.map(({ name }) => name) : []),
    )
    const needed = neededBy(root, [...runnersOf(root), ...processors, ...listeners.filter(mayHear), { needs: asked }])
    for (const { owner } of instances) if (owner.kind !== 'bootstrap' && !needed.has(owner.name)) yield owner.name
    yield* calls.filter(({ hook }) => hook === 'shift').map(label)
  },

  *'once a job has started, its listeners get beans that have been started'({ calls, requests, sites: [root] }) {
    if (!isJob(root) || requests.some(({ what }) => what === 'start')) return
    for (const call of calls.filter(({ hook, began }) => hook === 'handle' && before(root.heard.refreshed[0], began))) {
      const isUnstarted = ({ instance }) =>
        instance.owner.start && !instance.isOverride && !callsOf(instance, 'start').some(succeeded)
      if (call.given.some(isUnstarted)) yield label(call)
    }
  },
}
