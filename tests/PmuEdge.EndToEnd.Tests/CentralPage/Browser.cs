using OpenQA.Selenium;
using OpenQA.Selenium.Chrome;

namespace PmuEdge.EndToEnd.Tests.CentralPage;

/// <summary>Headless Chromium. The page redraws itself as news comes, so everything here looks its element up afresh, and waits.</summary>
internal sealed class Browser : IDisposable
{
    private const string Shows = """
        const [selector, text] = arguments;
        return [...document.querySelectorAll(selector)].some(element =>
          element.checkVisibility({ opacityProperty: true, visibilityProperty: true })
          && element.getBoundingClientRect().height > 0 && element.innerText.replaceAll('\u00a0', ' ').includes(text));
        """;

    /// <summary>Counts pixels in the blue of "measured", which no axis or grid line has.</summary>
    private const string CountPlots = """
        [...document.querySelectorAll('.canvas canvas')].filter(canvas => {
          const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
          let blue = 0;
          for (let i = 0; i < data.length; i += 4) blue += data[i + 2] - data[i] > 100 && data[i + 3] > 100;
          return blue > 100;
        }).length
        """;

    private readonly string _chromium = Needs.Program("chromium", "chromium");
    private readonly string _chromeDriver = Needs.Program("chromedriver", "chromium-driver");
    private readonly TempFolder _folder = new();
    private readonly ChromeDriver _driver;

    public Browser()
    {
        ChromeOptions options = new() { BinaryLocation = _chromium };
        options.AddArguments(
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", $"--user-data-dir={_folder.File("profile")}", "--window-size=1400,1000");
        if (Environment.IsPrivilegedProcess)
        {
            // Chromium will not start as root without it.
            options.AddArgument("--no-sandbox");
        }

        options.AddUserProfilePreference("download.default_directory", _folder.Path);
        options.SetLoggingPreference(LogType.Browser, LogLevel.Severe);
        ChromeDriverService service = ChromeDriverService.CreateDefaultService(Path.GetDirectoryName(_chromeDriver), "chromedriver");
        service.InitializationTimeout = Wait.Patience;
        _driver = new ChromeDriver(service, options, Wait.Patience);
    }

    /// <summary>Script errors, failed requests and breaches of the content security policy since the last call.</summary>
    public IEnumerable<string> Errors() => _driver.Manage().Logs.GetLog(LogType.Browser).Select(entry => entry.Message);

    public void Open(string url) => _driver.Navigate().GoToUrl(url);

    /// <summary>Leaves nothing of the test before.</summary>
    public void Reset()
    {
        Open("about:blank");
        _driver.ExecuteCdpCommand("Emulation.clearDeviceMetricsOverride", []);
        UseTimeZone("");
        _ = Errors();
    }

    public void UseTimeZone(string zone) => _driver.ExecuteCdpCommand("Emulation.setTimezoneOverride", new() { ["timezoneId"] = zone });

    public void UsePhoneScreen() => _driver.ExecuteCdpCommand(
        "Emulation.setDeviceMetricsOverride", new() { ["width"] = 360, ["height"] = 740, ["deviceScaleFactor"] = 1, ["mobile"] = false });

    public T Evaluate<T>(string expression) => (T)_driver.ExecuteScript($"return {expression}")!;

    public int Count(string selector) => _driver.FindElements(By.CssSelector(selector)).Count;

    /// <summary>Waits for a visible element that shows the text. One script costs far less than asking the driver about each.</summary>
    public void WaitFor(string selector, string text = "") =>
        Wait.Until(() => (bool)_driver.ExecuteScript(Shows, selector, text)!, () => Missing($"{selector} with \"{text}\""));

    /// <summary>Waits until exactly that many plots hold a curve.</summary>
    public void WaitForPlots(int count) => Wait.Until(() => Evaluate<long>(CountPlots) == count, () => Missing($"{count} plots"));

    public bool FitsScreen() => Evaluate<bool>("document.documentElement.scrollWidth <= innerWidth");

    public void Click(string selector) => Act(selector, element => element.Click());

    public void Type(string selector, string text) => Act(selector, element =>
    {
        element.Clear();
        element.SendKeys(text);
    });

    public void Upload(string selector, string path) => Act(selector, element => element.SendKeys(path));

    /// <summary>Clicks a link, and returns the path of the file that it saves.</summary>
    public string Download(string selector, string name)
    {
        File.Delete(_folder.File(name));
        Click(selector);
        Wait.Until(() => new FileInfo(_folder.File(name)) is { Exists: true, Length: > 0 }, $"the download of {name}");
        return _folder.File(name);
    }

    public void Dispose()
    {
        _driver.Quit();
        _folder.Dispose();
    }

    private void Act(string selector, Action<IWebElement> act) => Try(selector, element =>
    {
        act(element);
        return true;
    });

    private void Try(string selector, Func<IWebElement, bool> attempt) => Wait.Until(
        () =>
        {
            try
            {
                return _driver.FindElements(By.CssSelector(selector)).Any(attempt);
            }
            catch (WebDriverException error) when (error is StaleElementReferenceException or InvalidElementStateException)
            {
                return false;
            }
        },
        () => Missing(selector));

    private string Missing(string what) => $"{what} in:\n{_driver.FindElement(By.TagName("body")).Text}\n{string.Join('\n', Errors())}";
}
