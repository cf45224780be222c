import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Browser, Page } from 'playwright-core'
import { bean, createContext, defineModule } from 'runnerbean'
import { renderReport } from 'runnerbean/report'
import { reportPage } from '../../lib/views/report/page.js'
import { tempFolder } from '../support/project.js'
import { chromiumPath, launchChromium } from './chromium.js'
import { generated, HOSTILE_NAMES, recorded, timing } from './fixtures.js'

const withChromium = chromiumPath === undefined ? describe.skip : describe

withChromium('the report in Chromium', () => {
  let browser: Browser
  let page: Page
  /** Every request but the page's own, and every console line, uncaught error and dialog. */
  let noise: string[]

  beforeAll(async () => void (browser = await launchChromium()))
  afterAll(() => browser?.close())
  afterEach(() => page?.close())

  async function open(html: string) {
    const url = pathToFileURL(join(tempFolder({ 'report.html': html }), 'report.html')).href
    noise = []
    page = await browser.newPage()
    page.on('request', (request) => request.url() !== url && noise.push(request.url()))
    page.on('console', (line) => noise.push(line.text()))
    page.on('pageerror', (error) => noise.push(error.message))
    page.on('dialog', (dialog) => (noise.push(dialog.message()), dialog.dismiss()))
    await page.goto(url)
  }

  const texts = async (selector: string) => [...(await page.locator(selector).allTextContents())]

  const shop = recorded(
    [
      { name: 'vault' },
      { name: 'pool', dependencies: ['vault'] },
      { name: 'orders', dependencies: ['pool'], deferred: ['mailer'] },
      { name: 'server', dependencies: ['orders'] },
      { name: 'mailer' },
      { name: 'clock' },
    ],
    [
      timing('vault', 0, 100),
      timing('pool', 100, 200),
      timing('mailer', 100, 50),
      timing('clock', 150, 1),
      timing('orders', 300, 2),
      timing('server', 302, 98),
    ],
  )

  it('shows hostile names as text everywhere, with no request and no error', async () => {
    const beans = HOSTILE_NAMES.reduce(
      (earlier, name) => [...earlier, bean({ name, deps: { ...earlier }, factory: () => 1 })],
      [],
    )
    const context = await createContext(defineModule({ name: HOSTILE_NAMES[2], beans }))
    await context.close()
    await open(renderReport(context))
    expect(await page.title()).toBe(`${HOSTILE_NAMES[2]}: start-up report`)
    expect(await texts('.box > title')).toEqual(HOSTILE_NAMES)
    expect(await texts('#waterfall bdi')).toEqual(HOSTILE_NAMES)
    await page.locator('.box').first().click()
    expect(await texts('#name')).toEqual([HOSTILE_NAMES[0]])
    expect(await texts('#needed-by button')).toEqual(HOSTILE_NAMES.slice(1))
    expect(await page.locator('img, [onclick], [onerror]').count()).toBe(0)
    expect(await page.locator('script').count()).toBe(2)
    expect(noise).toEqual([])
  })

  it('shows the error of a failed start as text, and keeps the failed step in sight', async () => {
    const timings = [...shop.timings.slice(0, 3), { ...timing('clock', 150, 1), failed: true as const }]
    await open(reportPage({ ...shop, timings }, { message: HOSTILE_NAMES.join('\n'), culprit: 'clock' }))
    expect(await texts('#failure pre')).toEqual([`${HOSTILE_NAMES.join('\n')}\n`])
    expect(await page.locator('img, [onclick], [onerror]').count()).toBe(0)
    await page.check('#only-critical')
    expect(await texts('tr.failed:visible bdi')).toEqual(['clock'])
    await page.click('#failure button')
    expect(await texts('.box.failed.selected > title')).toEqual(['clock'])
    expect(await texts('#facts')).toEqual([expect.stringContaining('✕ failed')])
    expect(noise).toEqual([])
  })

  it('refuses a script that is not its own', async () => {
    await open(reportPage(shop).replace('<main>', '<script>document.title = "ran"</script><main>'))
    expect(await page.title()).toBe('shop: start-up report')
    expect(noise).toEqual([expect.stringContaining('Content Security Policy')])
  })

  it('follows the links of a bean that is picked by pointer, keyboard or search', async () => {
    await open(reportPage(shop))
    await page.locator('.box', { hasText: 'orders' }).click()
    expect(await texts('#needs button')).toEqual(['pool', 'provider(mailer)'])
    expect(await texts('#needs-count')).toEqual(['1 directly, 2 in all'])
    expect(await texts('#needed-by button')).toEqual(['server'])
    expect(await texts('.box:not(.near, .far) > title')).toEqual(['clock'])
    await page.locator('#needs button').first().click()
    expect(await texts('tr.selected bdi')).toEqual(['pool'])
    await page.keyboard.press('Escape')
    expect(await page.isVisible('#details')).toBe(false)
    await page.locator('.box', { hasText: 'clock' }).press('Enter')
    expect(await texts('#name')).toEqual(['clock'])
    await page.fill('#search', 'AIL')
    await page.keyboard.press('Enter')
    expect(await texts('#name')).toEqual(['mailer'])
    expect(noise).toEqual([])
  })

  it('draws bars to scale, marks the critical path by sign and shape, and filters the rows', async () => {
    await open(reportPage(shop))
    const barOf = async (name: string) => (await page.locator('tr', { hasText: name }).locator('rect').boundingBox())!
    const [vault, pool, mailer] = [await barOf('vault'), await barOf('pool'), await barOf('mailer')]
    expect(pool.x).toBeCloseTo(vault.x + vault.width, 0)
    expect(pool.width / mailer.width).toBeCloseTo(4, 1)
    expect(pool.height).toBeGreaterThan(mailer.height)
    await page.check('#only-critical')
    expect(await texts('tr:visible button')).toEqual(['◆ vault', '◆ pool', '◆ orders', '◆ server'])
    await page.check('#only-slow')
    expect(await texts('tr:visible bdi')).toEqual(['vault', 'pool', 'mailer', 'server'])
  })

  it('has a light and a dark scheme', async () => {
    await open(reportPage(shop))
    const brightness = async (colorScheme: 'light' | 'dark') => {
      await page.emulateMedia({ colorScheme })
      return Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')))
    }
    expect(await brightness('light')).toBeGreaterThan(200)
    expect(await brightness('dark')).toBeLessThan(50)
  })

  it('finds a bean that is not drawn, among 50,000', async () => {
    await open(reportPage(generated(50_000, (index) => [index - 1])))
    await page.fill('#search', 'bean49994')
    await page.keyboard.press('Enter')
    expect(await texts('#needs-count')).toEqual(['1 directly, 49994 in all'])
    expect(await page.locator('.box.selected').count()).toBe(0)
    expect(noise).toEqual([])
  })
})
