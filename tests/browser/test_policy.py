"""The content security policy as Chromium applies it, on the pages that libraries draw."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

STAFF = "Staff of Svenska kraftnät"


@pytest.mark.parametrize(
    "markup",
    [
        "<script>document.title = 'ran'</script>",
        "<img src='data:,' onerror='document.title = `ran`'>",
        "<p style='color: red'>Red</p>",
    ],
)
def test_what_is_inline_is_blocked_with_the_console_error_that_fails_a_journey(
    chromium, full_demo, markup
):
    with chromium.new_context() as context:
        page = context.new_page()
        page.goto(full_demo.url)
        with page.expect_console_message(lambda line: "Content Security" in line.text) as logged:
            page.evaluate(
                "text => document.body.append(new Range().createContextualFragment(text))", markup
            )
        assert logged.value.type == "error"
        assert page.title() != "ran"


def test_swagger_ui_calls_an_endpoint(visit, full_demo):
    page = visit(full_demo)
    page.goto("/api/v1/docs/")
    page.get_by_role("button", name="Authorize").click()
    page.get_by_role("textbox", name="auth-bearer-value").fill(
        full_demo.user("SE", "staff")["token"]
    )
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").last.click()
    # Of a long list, it draws only what is on the screen.
    page.get_by_placeholder("Filter by tag").fill("runs")
    page.locator(".opblock-get [data-path='/api/v1/runs/']").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"results": [')


def test_the_second_factors_qr_code_is_drawn(visit, full_demo):
    page = visit(full_demo, STAFF)
    page.goto("/accounts/2fa/totp/activate/")
    assert page.locator("main img[src^='data:']").evaluate("image => image.naturalWidth") > 100
