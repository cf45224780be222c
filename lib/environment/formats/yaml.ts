import { Composer, isAlias, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser, visit } from 'yaml'
import type { Alias, CST, Document, Node, Scalar, YAMLError, YAMLMap } from 'yaml'
import { badConfig } from '../../problems/errors.js'
import { quote } from '../../problems/text.js'
import { parseBoolean, parseNumber } from '../../binding/conversions.js'
import { LARGER_HEAP, LIMITS } from '../../properties/limits.js'
import { joinKey } from '../../properties/names.js'
import { TOO_DEEP } from '../../properties/source.js'
import type { Format } from './format.js'

type Role = 'plain' | 'template' | 'copy'

const isPlain = (node: unknown, pattern: RegExp): boolean =>
  isScalar(node) && node.type === 'PLAIN' && node.tag === undefined && pattern.test(String(node.value ?? ''))

/** The prefix of the tags written with `!!`. */
const STANDARD_TAG = 'tag:yaml.org,2002:'

const isNull = (node: unknown): boolean =>
  node === null || isPlain(node, /^(?:~|null|Null|NULL|)$/) || (isScalar(node) && node.tag === `${STANDARD_TAG}null`)

const NO_TAGS = 'YAML reads this as a tag, and would drop it. Quote a value that starts with !.'

const KNOWN_TAG = /^tag:yaml\.org,2002:(?:str|int|float|bool|null|map|seq|set|omap|pairs|merge|binary|timestamp)$/

const EMPTY_ANCHOR = 'YAML reads this as an anchor with no value. Quote a value that starts with &.'

const COMMENTED_OUT = 'this value is empty, as its # starts a comment. Quote a value that starts with #.'

const isBlank = (node: unknown): node is Scalar => isPlain(node, /^$/)

const textOf = (scalar: Scalar): string => scalar.source ?? String(scalar.value ?? '')

/** What a value is for certain. `007`, `1.10`, `no` and `a,b` without quotes are left to the setting that reads them. */
function typeOf(node: unknown, text: string): unknown {
  if (isNull(node)) return null
  if (!isScalar(node)) return isSeq(node) ? [] : {}
  if (text.includes('${')) return undefined
  if (node.tag === undefined ? node.type !== 'PLAIN' : node.tag === `${STANDARD_TAG}str`) return text
  if (/^(?:true|True|TRUE|false|False|FALSE)$/.test(text)) return parseBoolean(text)
  if (String(parseNumber(text)) === text && text !== 'undefined') return Number(text)
  return /^[+-]?\.?\d[\da-fx.+-]*$|,/i.test(text) || parseBoolean(text) !== undefined ? undefined : text
}

const NO_BREAK_SPACE = 'YAML does not take a no-break space for a blank. Use plain spaces.'

function explain({ code, message, pos }: Pick<YAMLError, 'code' | 'message' | 'pos'>, text: string): string {
  if (/(?:^|[:-]) *\u00a0/m.test(text.slice(pos[0], pos[0] + 200))) return NO_BREAK_SPACE
  if (code === 'TAB_AS_INDENT') return 'YAML does not allow a tab in indentation. Use spaces.'
  if (code === 'TAG_RESOLVE_FAILED') return NO_TAGS
  // The parser quotes the text that it met, which may be a secret.
  const [fault] = message.split(/(?<! ): |(?<=escape sequence) /)
  return `this is not valid YAML: ${fault}. Check the indentation, and quote values that hold special characters.`
}

/** Finds every alias's target in one pass. The parser's own lookup reads the whole document for each alias. */
function linkAliases(document: Document): Map<Alias, Node | undefined> {
  const anchors = new Map<string, Node>()
  const targets = new Map<Alias, Node | undefined>()
  visit(document, {
    Node(_, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source))
      else if (node.anchor !== undefined) anchors.set(node.anchor, node)
    },
  })
  return targets
}

/** The composer makes an `Error` of every fault and warning, and a file of nothing else would fill the heap. */
function keepingOneError(composer: Composer): Composer {
  const report: (...fault: unknown[]) => void = composer['onError']
  let hasError = false
  composer['onError'] = (source: unknown, code: unknown, message: unknown, isWarning?: boolean): void => {
    if (isWarning || hasError) return
    hasError = true
    report(source, code, message)
  }
  return composer
}

/** YAML, with every scalar kept as the text that was written. */
export const readYaml: Format = (text, sink) => {
  const lineCounter = new LineCounter()
  const originAt = (offset = 0): string => sink.originOf(lineCounter.linePos(offset).line)
  const originOfNode = (node: unknown): string => originAt(isNode(node) ? node.range?.[0] : 0)
  let aliasedNodes = 0

  /** As in `password: #x1y2`. A comment that is meant as one has a blank after its mark. */
  const isCommentedOut = ({ range }: Scalar): boolean =>
    /^ *#[^\s#]+ *(?:\n|$)/.test(text.slice(range?.[0], (range?.[0] ?? 0) + 300))

  function flatten(document: Document): void {
    const [error] = document.errors
    if (error !== undefined) throw badConfig(originAt(error.pos[0]), explain(error, text))
    const targets = linkAliases(document)
    const templates = new Set<unknown>(targets.values())

    /** Follows an alias, and charges the node to the limits. */
    function enter(node: unknown, depth: number, aliased: boolean): unknown {
      if (depth > LIMITS.nesting) throw badConfig(originOfNode(node), `${TOO_DEEP} Does an alias hold itself?`)
      if (aliased && ++aliasedNodes > LIMITS.aliasedNodes) {
        const reason = `its aliases expand to more than ${LIMITS.aliasedNodes} values, which is the limit.`
        throw badConfig(originOfNode(node), `${reason} Nest fewer aliases.`)
      }
      if (isNode(node) && node.tag !== undefined && !KNOWN_TAG.test(node.tag))
        throw badConfig(originOfNode(node), NO_TAGS)
      if (isBlank(node) && node.anchor !== undefined && !templates.has(node))
        throw badConfig(originOfNode(node), EMPTY_ANCHOR)
      if (!isAlias(node)) return node
      const reason = 'this alias has no anchor before it. Add the anchor, or quote a value that starts with *.'
      const target = targets.get(node)
      if (target === undefined) throw badConfig(originOfNode(node), reason)
      return target
    }

    /** A map's own members, and then those that `<<` merges in and it lacks. */
    function membersOf(map: YAMLMap, depth: number, aliased: boolean): Map<string, [unknown, unknown, boolean]> {
      const members = new Map<string, [key: unknown, value: unknown, aliased: boolean]>()
      const merged: unknown[] = []
      for (const pair of map.items) {
        const key = enter(pair.key, depth, aliased)
        if (!isScalar(key)) throw badConfig(originOfNode(key ?? map), 'a key must be text. Put it in quotes.')
        if (isPlain(key, /^\u00a0/)) {
          throw badConfig(originOfNode(key), NO_BREAK_SPACE)
        }
        if (isPlain(key, /^<<$/)) merged.push(...(isSeq(pair.value) ? pair.value.items : [pair.value]))
        else if (!members.has(textOf(key))) members.set(textOf(key), [pair.key, pair.value, aliased])
        else throw badConfig(originOfNode(pair.key), `duplicate key ${quote(textOf(key))}. Remove or merge one.`)
      }
      for (const node of merged) {
        const other = enter(node, depth + 1, true)
        if (!isMap(other)) throw badConfig(originOfNode(node), '<< merges maps only. Point it at one.')
        for (const [name, member] of membersOf(other, depth + 1, true))
          if (!members.has(name)) members.set(name, member)
      }
      return members
    }

    /** `role` says whether the node was reached through an alias, or lies under the anchor of one. */
    function walk(key: string, written: unknown, at: unknown, depth: number, role: Role): void {
      const aliased = role === 'copy' || isAlias(written)
      const node = enter(written, depth, aliased)
      const own = aliased ? 'copy' : templates.has(node) ? 'template' : role
      if (isMap(node) && node.items.length > 0) {
        for (const [name, [keyNode, value, isMerged]] of membersOf(node, depth, aliased)) {
          walk(joinKey(key, name), value, keyNode, depth + 1, isMerged ? 'copy' : own)
        }
      } else if (isSeq(node) && node.items.length > 0) {
        node.items.forEach((item, index) => walk(`${key}[${index}]`, item, item, depth + 1, own))
      } else if (key !== '') {
        const text = isScalar(node) && !isNull(node) ? textOf(node) : ''
        const origin = originOfNode(at)
        const [typed, blank] = [typeOf(node, text), node === null || isBlank(node)]
        sink.add({ key, text, origin, typed, blank, template: own === 'template', lone: written === null })
        if (isBlank(node) && isCommentedOut(node)) sink.warn(origin, COMMENTED_OUT)
      }
    }

    const { contents } = document
    if (isMap(contents)) walk('', contents, contents, 0, 'plain')
    else if (!isNull(contents)) {
      throw badConfig(originOfNode(contents), 'a document must be a map. Write each property as key: value.')
    }
    sink.endDocument()
  }

  function checkSize(limit: number | undefined, counted: string, offset: number): void {
    if (limit === undefined) return
    const reason = `this document has more than ${limit} ${counted}, which is the limit.`
    throw badConfig(originAt(offset), `${reason} Split it with ---, ${LARGER_HEAP}.`)
  }

  /** Stops at once past a limit, as the parser would take long and then overflow the stack or the heap. */
  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lineCounter.addNewLine)
    lineCounter.addNewLine(0)
    let held = { nodes: 0, tokens: 0 }
    for (const lexeme of new Lexer().lex(text)) {
      const lines = lineCounter.lineStarts.length
      for (const token of parser.next(lexeme)) {
        if (token.type === 'document') held = { nodes: 0, tokens: 0 }
        if (token.type === 'error')
          throw badConfig(
            originAt(token.offset),
            explain({ code: 'UNEXPECTED_TOKEN', message: token.message, pos: [token.offset, 0] }, text),
          )
        yield token
      }
      held.tokens += lexeme === '\n' ? 1 : 1 + lineCounter.lineStarts.length - lines
      if (lexeme.length === 1 && '-?:,[{'.includes(lexeme)) held.nodes++
      checkSize(sink.passedLimit('yamlNodes', held.nodes), 'keys and items', parser.offset)
      checkSize(sink.passedLimit('yamlTokens', held.tokens), 'words, signs and lines', parser.offset)
      if (parser.stack.length > 2 * LIMITS.nesting) throw badConfig(originAt(parser.offset), TOO_DEEP)
    }
    yield* parser.end()
  }

  // The parser's own check for duplicate keys takes quadratic time.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false })
  for (const document of keepingOneError(composer).compose(tokens())) flatten(document)
}
