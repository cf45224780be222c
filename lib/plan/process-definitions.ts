import { type Bean, bean, depsOf, describeBean } from '../descriptors/bean.js'
import type { Environment } from '../descriptors/contracts/environment.js'
import { describeFound, isKind, seal } from '../descriptors/fields.js'
import { Fault, fault, invalidDefinition } from '../problems/errors.js'
import { callOf } from '../problems/problem.js'
import { quote } from '../problems/text.js'
import type { Definitions } from './definitions.js'
import { beanNode } from './node.js'
import { byOrder } from './order.js'

const MADE_BY_BEAN = ['kind', 'id', 'source', 'companions', 'with', 'depNames', 'depKeys']

/** A copy made by spreading has had none of the checks of `bean`, so it gets them now. */
function checked(descriptor: Bean): Bean {
  if (Object.isFrozen(descriptor)) return descriptor
  const fields = Object.entries(descriptor).filter(
    ([name, value]) => value !== undefined && !MADE_BY_BEAN.includes(name),
  )
  bean({ name: descriptor.name, factory: () => undefined, ...Object.fromEntries(fields) })
  const source = descriptor.factory === undefined ? descriptor.source : undefined
  return seal(
    describeBean({ ...descriptor, deps: descriptor.deps ?? depsOf(descriptor) }, source, descriptor.companions),
  )
}

function applyOne(
  definitions: Definitions,
  processor: Definitions['processors'][number],
  environment: Environment,
): Definitions {
  const before = new Map(definitions.beans.map((node) => [node.name, node]))
  const output: unknown = processor.process(
    Object.freeze(definitions.beans.map((node) => node.descriptor)),
    environment,
  )
  const isBean = (item: unknown): item is Bean => isKind(item, 'bean')
  if (!Array.isArray(output) || !output.every(isBean)) {
    throw invalidDefinition(
      processor,
      `must return a list of beans, synchronously, but returned ${describeFound(output)}.`,
    )
  }

  const replaced = new Map(definitions.replaced)
  const names = new Set<string>()
  const beans = [...new Set(output)].map((descriptor) => {
    if (names.has(descriptor.name))
      throw invalidDefinition(processor, `returned two beans named ${quote(descriptor.name)}.`)
    names.add(descriptor.name)
    const earlier = before.get(descriptor.name)
    if (earlier?.descriptor === descriptor) return earlier
    if (earlier !== undefined) replaced.set(earlier.descriptor, descriptor.name)
    return beanNode(checked(descriptor), earlier?.module ?? processor.module)
  })
  const removed = definitions.beans
    .filter(({ name }) => !names.has(name))
    .map(({ descriptor }) => ({ bean: descriptor, reason: `the definition processor ${processor.name} removed it` }))
  return { ...definitions, beans, replaced, skipped: [...definitions.skipped, ...removed] }
}

/** Runs the definition processors by order. One that fails is reported and changes nothing. */
export function processDefinitions(definitions: Definitions, environment: Environment): Definitions {
  // Names are the processors' handle on beans, so they wait until the names are unique.
  if (definitions.problems.some(({ _tag }) => _tag === 'DuplicateName')) return definitions
  return byOrder(definitions.processors).reduce((current, processor) => {
    try {
      return applyOne(current, processor, environment)
    } catch (cause) {
      const { problems } =
        cause instanceof Fault ? cause : fault({ _tag: 'HookFailed', ...callOf(processor, 'process'), cause })
      return { ...current, problems: [...current.problems, ...problems] }
    }
  }, definitions)
}
