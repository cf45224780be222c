import * as E from 'fp-ts/lib/Either.js'
import { appSpecOf } from '../application/builder.js'
import { START_FIELDS } from '../application/options.js'
import { planApplication } from '../application/start.js'
import { aListOf, fieldChecker, isName } from '../descriptors/fields.js'
import { type Application, type Plan, type StartOptions, StartupError } from '../index.js'
import { isNonEmpty } from '../problems/problem.js'

/** What `checkWiring` plans with. Unlike in `start`, `env` defaults to no variables. */
export interface WiringOptions extends StartOptions {
  /** The sets to try, such as `[[], 'dev', ['prod', 'eu']]`. Defaults to one set with no profile. */
  readonly profiles?: readonly (string | readonly string[])[]
}

const checkOptions = fieldChecker('checkWiring', {
  ...START_FIELDS,
  profiles: aListOf('a profile or a list of profiles', (set) => [set].flat().every(isName)),
})

/**
 * Plans the application under each set of profiles, with its real config files, and gives the plans. It builds no
 * application bean. If any set fails, it rejects with one `StartupError` that holds the report of each.
 *
 * @example
 * ```ts
 * import type { Application } from 'runnerbean'
 * import { checkWiring } from 'runnerbean/testing'
 * declare const app: Application
 * await checkWiring(app, { profiles: ['dev', ['prod', 'eu']] })
 * ```
 */
export async function checkWiring(application: Application, options: WiringOptions = {}): Promise<Plan[]> {
  const appSpec = appSpecOf('checkWiring', application)
  checkOptions(options)
  const { profiles = [], env = {}, ...rest } = options
  const plans: Plan[] = []
  const failures: StartupError[] = []
  for (const set of (profiles.length > 0 ? profiles : [[]]).map((each) => [each].flat())) {
    const mode = { ignoresOptions: options.argv === undefined, onLog: () => undefined }
    // Set as a property, so that it replaces the active profiles of a config file as a deployment's would.
    const withSet =
      set.length === 0 ? appSpec : appSpecOf('checkWiring', application.properties({ 'app.profiles.active': set }))
    const outcome = await planApplication(withSet, { ...rest, env }, mode)
    const label = set.length === 0 ? 'with no profile' : `with profiles [${set.join(', ')}]`
    if (E.isRight(outcome)) plans.push(outcome.right)
    else failures.push(new StartupError(`${appSpec.name} would fail to start ${label}`, outcome.left.problems))
  }
  const problems = failures.flatMap((failure) => failure.problems)
  if (!isNonEmpty(problems)) return plans
  const error = new StartupError(appSpec.name, problems)
  error.message = failures.map(({ message }) => message).join('\n\n')
  // Test runners print the stack, which holds the message as it was when the stack was taken.
  Error.captureStackTrace(error)
  throw error
}
