import { cpSync, mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { basename, join } from 'node:path'
import { launch } from '../support/child'
import { repository, tempFolder } from '../support/project'

/**
 * Follows a Dockerfile without Docker, each stage in a temp folder, and gives the last stage. The base image is this
 * machine, and `npm ci` links to the checkout's node_modules, then builds the library from what has been copied.
 */
export async function followDockerfile(path: string) {
  const roots = new Map<string, string>()
  let root = ''
  const image = { cwd: '', env: {} as Record<string, string>, ports: [] as number[], entrypoint: [] as string[] }

  const instructions = {
    FROM(_base, _as, name) {
      roots.set(name, (root = tempFolder()))
      image.env = {}
    },
    WORKDIR: (folder) => mkdirSync((image.cwd = join(root, folder)), { recursive: true }),
    COPY(...words) {
      const stage = /^--from=(.+)/.exec(words[0])?.[1]
      const target = join(image.cwd, words.at(-1))
      for (const name of words.slice(stage ? 1 : 0, -1)) {
        const source = join(stage ? roots.get(stage)! : repository, name)
        const isIntoFolder = target.endsWith('/') && statSync(source).isFile()
        cpSync(source, isIntoFolder ? join(target, basename(source)) : target, { recursive: true })
      }
    },
    async RUN(...words) {
      let command = words.join(' ')
      if (command === 'npm ci') {
        symlinkSync(join(repository, 'node_modules'), join(image.cwd, 'node_modules'))
        command = 'npm run prepare'
      }
      const env = { ...image.env, npm_config_offline: 'true' }
      const { code, stderr } = await launch('sh', ['-c', command], { cwd: image.cwd, env }).ended
      if (code !== 0) throw new Error(`RUN ${command} failed:\n${stderr}`)
    },
    ENV: (...pairs) => Object.assign(image.env, Object.fromEntries(pairs.map((pair) => pair.split('=')))),
    USER: () => undefined,
    EXPOSE: (...ports) => (image.ports = ports.map(Number)),
    ENTRYPOINT: (...words) => (image.entrypoint = JSON.parse(words.join(' '))),
  }

  const lines = readFileSync(path, 'utf8').replaceAll('\\\n', '').split('\n')
  for (const line of lines.filter((each) => each !== '' && !each.startsWith('#'))) {
    const [instruction, ...words] = line.split(/\s+/)
    await instructions[instruction](...words)
  }
  return image
}
