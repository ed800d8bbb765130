def report_page(boards, standings):
    return ""
